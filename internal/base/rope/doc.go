// SPDX-License-Identifier: GPL-3.0-or-later

// Package rope joins and slices byte sequences without copying them, whether
// the bytes are in memory or in a store. It knows nothing of files.
//
// net.Buffers and io.MultiReader can be neither sliced nor read twice, and sync.Pool cannot bound the memory that
// it keeps.
package rope
