// SPDX-License-Identifier: GPL-3.0-or-later

// Package packet carries each LTP segment in one CCSDS packet (CCSDS 734.1
// annex B): an Encapsulation Packet or a Space Packet.
//
// A [Link] puts the packets in the datagrams of another link, and a [Stream]
// puts them on a byte stream. Neither looks inside a segment.
package packet
