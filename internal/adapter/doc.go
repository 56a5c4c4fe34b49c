// SPDX-License-Identifier: GPL-3.0-or-later

// Package adapter is the LTP convergence layer itself: it queues bundles for
// their contacts, has sda pack them into blocks, retries those of cancelled
// sessions, and queues the blocks that arrive.
//
// [Machine] does this with no I/O, so the simulator runs it in virtual time, and
// an agent meets it as a convergence.Layer. It knows its neighbours, but nothing
// of routes, configuration files, sockets or applications.
package adapter
