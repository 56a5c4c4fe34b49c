// SPDX-License-Identifier: GPL-3.0-or-later

// Package segment is the wire format of LTP: SDNVs (RFC 6256) and segments
// (RFC 5326 3).
//
// It checks what one segment can show to be wrong, and knows nothing of
// sessions. Parsing and encoding allocate nothing once a [Segment] is reused.
package segment
