// SPDX-License-Identifier: GPL-3.0-or-later

// Package encap is the wire format of the CCSDS Encapsulation Packet
// (CCSDS 133.1). It knows nothing of what packets hold or what carries them.
package encap
