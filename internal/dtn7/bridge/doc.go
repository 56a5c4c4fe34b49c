// SPDX-License-Identifier: GPL-3.0-or-later

// Package bridge joins the adapter to an unmodified dtnd, through the listener
// of its QUIC convergence layer, QUICL. Each peer is a connection, open while
// the link to that peer is up, on which a stream carries one bundle.
//
// What to do with a bundle is left to package dtn7. This one knows nothing of
// configuration files.
package bridge
