// SPDX-License-Identifier: GPL-3.0-or-later

// Package daemon tests the dtnd-ltp command as an operator uses it: real
// processes, sockets, signals and terminals. It holds only tests.
package daemon
