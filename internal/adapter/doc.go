// SPDX-License-Identifier: GPL-3.0-or-later

// Package adapter is the convergence layer adapter itself: it queues bundles
// for their contacts, has sda pack them into blocks, retries those of cancelled
// sessions, and queues the blocks that arrive.
//
// [Machine] does this with no I/O, so the simulator runs it in virtual time.
// [Host] runs it in real time. Package cla/ltp is the public face of both. The
// package knows nothing of configuration files, sockets or applications.
package adapter
