// SPDX-License-Identifier: GPL-3.0-or-later

// Package bundle reads, edits and builds Bundle Protocol 7 bundles (RFC 9171)
// on ropes. A bundle stays bytes: its payload is never copied, and a block that
// is not changed is never encoded again. The package knows nothing of routes,
// stores, clocks or LTP.
//
// It carries what it cannot understand: endpoint IDs of any scheme, and blocks that
// are unknown, unreadable or encrypted. No edit touches a block that BPSec protects.
//
// Every error that is the fault of the bytes wraps [ErrMalformed]. An error from
// a rope's Source is returned as it is.
package bundle
