// SPDX-License-Identifier: GPL-3.0-or-later

// Package mend checks, repairs and backs up a node's store.
//
// Package store finds the records that can be read, and says between which keys
// others may be missing. This package knows what the records mean: which hold bundles,
// and which sessions and numbers can no longer be trusted without them. It
// cancels nothing itself, but leaves records that have the engine do so at its next start.
//
// A record of a kind that it does not know is kept if it is intact.
package mend
