// SPDX-License-Identifier: GPL-3.0-or-later

// Package bundle makes and reads Bundle Protocol 7 bundles (RFC 9171) in memory,
// for programs that send and receive them through package ltp. It knows nothing
// of routes, stores or LTP.
//
// An endpoint is written as a URI, such as "ipn:2.1" or "dtn://rover/inbox".
package bundle
