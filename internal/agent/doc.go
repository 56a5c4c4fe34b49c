// SPDX-License-Identifier: GPL-3.0-or-later

// Package agent is the built-in bundle protocol agent (RFC 9171 5): it creates
// bundles, forwards them along static routes, and keeps those for local
// endpoints until an application takes them. It sends no status reports.
//
// Its queues share the adapter's store, so a bundle moves between them in one
// commit. It knows nothing of HTTP or of configuration files.
package agent
