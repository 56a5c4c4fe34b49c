// SPDX-License-Identifier: GPL-3.0-or-later

// Package record encodes the fields of stored records as varints and
// length-prefixed strings.
//
// The varints are those of encoding/binary. The layout is that of stores on disk, which no general encoder would
// write.
package record
