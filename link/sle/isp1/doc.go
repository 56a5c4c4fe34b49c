// SPDX-License-Identifier: GPL-3.0-or-later

// Package isp1 implements the Internet SLE Protocol One (CCSDS 913.1-B-2), which
// carries the PDUs of a Space Link Extension service over TCP.
//
// [Dial] and [Listen] give the two roles of the transport mapping layer, and a
// [Conn] is one association. An [Authenticator] makes and checks the
// credentials that go into PDUs. The package knows no service: PDUs are opaque
// octets here, and whoever encodes them places the credentials.
//
// Peer abort needs TCP urgent data, which is implemented for Linux, macOS and
// the BSDs. Elsewhere an abort resets the connection, and a peer's abort shows
// as a lost connection, without its diagnostic.
package isp1
