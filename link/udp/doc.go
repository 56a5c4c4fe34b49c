// SPDX-License-Identifier: GPL-3.0-or-later

// Package udp carries one LTP segment in each UDP datagram (RFC 7122), to and
// from many peers on one port.
//
// On Linux it moves batches with sendmmsg and recvmmsg, and whole trains with
// segmentation and receive offload where the kernel and the device have them.
// Each host has a send buffer of its own, so that one that is off holds up no other.
// Elsewhere it makes one call a datagram. It never looks inside a segment.
package udp
