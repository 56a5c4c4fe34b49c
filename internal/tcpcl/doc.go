// SPDX-License-Identifier: GPL-3.0-or-later

// Package tcpcl is the TCP convergence layer, version 4 (RFC 9174), as a state
// machine. [Layer] is what an agent sees, and holds a queue for each peer.
// [Session] is the protocol from the end of the negotiation on.
//
// A bundle stays in its queue until the peer has acknowledged all of it, and
// the last acknowledgement of a transfer waits for the commit of its bundle.
//
// The package has no socket, clock or goroutine: package live has those. It
// knows no agent, and nothing of LTP.
package tcpcl
