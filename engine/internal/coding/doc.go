// SPDX-License-Identifier: GPL-3.0-or-later

// Package coding is the erasure code that lets a receiver rebuild lost
// segments without asking for them. docs/coding-format.md specifies it.
//
// Consecutive data segments, of any sessions, form a group. Each is one symbol
// of a Reed-Solomon code whose parity follows them, and any symbols of a group
// that are as many as its data give back the rest. The package has no I/O and no
// clock, and knows nothing of sessions: the engine decides when a group ends.
package coding
