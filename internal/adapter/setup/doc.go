// SPDX-License-Identifier: GPL-3.0-or-later

// Package setup sets the LTP adapter up on a real host. It declares the keys of
// the configuration, checks them, reads the plan and the key files, and opens
// the store and the socket. Package cla/ltp and the daemon both start from it.
//
// It knows nothing of the bundle agent that will use the adapter.
package setup
