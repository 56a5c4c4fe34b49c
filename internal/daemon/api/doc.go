// SPDX-License-Identifier: GPL-3.0-or-later

// Package api is a node's HTTP interface, and a client for it: dtn7's REST
// agent, binary payloads, and administration. It knows nothing of
// configuration files, and nothing of LTP beyond what the adapter tells it.
package api
