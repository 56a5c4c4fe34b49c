// SPDX-License-Identifier: GPL-3.0-or-later

// Package plain keeps file names, which may hold any byte, from steering a terminal
// or passing for several lines. It knows nothing of what the files are for.
package plain
