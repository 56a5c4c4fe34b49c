// SPDX-License-Identifier: GPL-3.0-or-later

// Package transfer moves files to and from a node through its HTTP API, for
// the send, recv and demo commands. It knows nothing of flags or terminals.
package transfer
