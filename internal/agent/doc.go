// SPDX-License-Identifier: GPL-3.0-or-later

// Package agent is the built-in bundle protocol agent (RFC 9171 5): it creates
// bundles, chooses their next hop, and keeps those for local endpoints until an
// application takes them. If it is told to, it answers pings and sends status reports.
//
// [Core] is a state machine with no I/O, goroutine or clock. Work on a bundle's
// bytes would hold up the links, so the core hands it out as a [Job]. Package
// live has the calls that wait, and runs the jobs in real time.
//
// The agent's queues share one store with its convergence layers, so a bundle
// moves between them in one commit. It knows the layers only by their
// interface, and nothing of HTTP or of configuration files.
package agent
