// SPDX-License-Identifier: GPL-3.0-or-later

// Package ranges is a set of integers kept as disjoint ranges. Work in
// ascending order takes constant time, and in any other order logarithmic.
// It knows nothing of what the integers stand for.
//
// Its tree is a library's. A bitmap would take memory by the length of a range, which a peer chooses.
package ranges
