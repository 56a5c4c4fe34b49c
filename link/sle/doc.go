// SPDX-License-Identifier: GPL-3.0-or-later

// Package sle is a link to one spacecraft through a ground station's Space Link
// Extension services: segments go up through Forward CLTU (CCSDS 912.1) and come
// down through Return All Frames (CCSDS 911.1), in Encapsulation Packets.
//
// The link is [link.Supervised]. It tells its observer when each service can
// carry traffic, and when the station has radiated each segment. It knows
// nothing of what segments hold, or of contact plans.
package sle
