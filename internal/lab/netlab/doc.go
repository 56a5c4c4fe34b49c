// SPDX-License-Identifier: GPL-3.0-or-later

// Package netlab runs the network of a scenario on loopback in real time.
//
// Each node is a daemon in a process of its own, set up by files that a user can
// read and run again. Between each two neighbours stands a relay that follows
// the actual contacts. The traffic goes through the nodes' HTTP API, as any
// application's would, so the lab knows nothing of a node's insides.
package netlab
