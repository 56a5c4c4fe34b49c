// SPDX-License-Identifier: GPL-3.0-or-later

// Package frame carries LTP segments in Encapsulation Packets over the CCSDS
// space data links: forward in TC frames (232.0) coded as CLTUs (231.0), and
// back in TM (132.0) or AOS (732.0) frames. Both ends of each link are here.
//
// It does no I/O, and knows nothing of SLE or of what a segment holds.
package frame
