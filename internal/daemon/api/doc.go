// SPDX-License-Identifier: GPL-3.0-or-later

// Package api is a node's HTTP interface, and the operator's client: dtn7's REST
// agent, binary payloads, and administration. It knows nothing of
// configuration files, and nothing of LTP beyond what the adapter tells it.
package api
