// SPDX-License-Identifier: GPL-3.0-or-later

// Package timing is the engine's sense of time: instants, timers that cost no
// allocation to start, and a clock that stops while a link is down. It reads no clock.
package timing
