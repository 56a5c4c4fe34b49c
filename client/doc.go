// SPDX-License-Identifier: GPL-3.0-or-later

// Package client sends and receives payloads through a running dtnd-ltp node,
// as the send and recv commands do. The node makes the bundles, keeps them and
// routes them. This package only speaks to its HTTP API, and brings no part of
// a node into a program.
//
// An endpoint is written as a URI, such as "ipn:2.1" or "dtn://rover/inbox".
//
// A payload is safe with the node once [Client.Send] has returned, and stays
// with the receiving node until [Client.Release] has. A receiver that fails
// before then gets it again, with the same [Handle].
package client
