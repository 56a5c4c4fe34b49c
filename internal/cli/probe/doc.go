// SPDX-License-Identifier: GPL-3.0-or-later

// Package probe asks a network what becomes of bundles, through a node's HTTP API: it
// pings an echo service, and reads status reports. It knows nothing of flags or terminals.
package probe
