// SPDX-License-Identifier: GPL-3.0-or-later

// Package ltp is a convergence layer adapter that carries Bundle Protocol 7
// bundles over LTP. It maps endpoint IDs to engine IDs, aggregates small
// bundles into red blocks, follows a contact plan, and keeps every bundle in a
// store until the peer has acknowledged it.
//
// [Attach] plugs it into dtn7-go. [Open] gives it to any other bundle agent,
// with bundles as bytes. It knows nothing of applications or of dynamic routing.
package ltp
