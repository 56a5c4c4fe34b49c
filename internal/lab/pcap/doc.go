// SPDX-License-Identifier: GPL-3.0-or-later

// Package pcap writes and reads UDP datagrams in the classic pcap file format.
// It never looks inside a datagram, and captures nothing itself.
//
// gopacket could do it, but would bring decoders for every protocol for the sake of three fixed headers.
package pcap
