// SPDX-License-Identifier: GPL-3.0-or-later

// Package sim runs two nodes in virtual time. Each is the real adapter, with
// its aggregation, engine, cues and store; only the clock, the link and the
// disk are models. The same seed gives the same run.
package sim
