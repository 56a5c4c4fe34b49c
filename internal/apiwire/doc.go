// SPDX-License-Identifier: GPL-3.0-or-later

// Package apiwire holds what both ends of a node's HTTP API must agree on, and
// the making of a request, which package client shares with the operator's
// commands. Users' programs link it, so it knows nothing of what a node is made of.
package apiwire
