// SPDX-License-Identifier: GPL-3.0-or-later

// Package station is a ground station for testbeds: the provider of one Return
// All Frames and one Forward CLTU service instance, for one user.
//
// It also plays the spacecraft's data link layer. Segments out of the user's
// CLTUs go to a spacecraft node as one Encapsulation Packet a UDP datagram, and
// the node's packets come back in TM or AOS frames. It knows nothing of LTP.
package station
