// SPDX-License-Identifier: GPL-3.0-or-later

// Package driver runs a state machine in real time: on links, with a clock,
// and with a store whose commits happen beside the machine's work.
//
// One lock guards the machine and its store. Each link has a goroutine that
// receives and one that sends, and the store has one that commits; none holds
// the lock during a send, a receive or a sync. The machine does read its store
// under the lock. The package knows nothing of what the machine is.
package driver
