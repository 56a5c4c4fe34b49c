// SPDX-License-Identifier: GPL-3.0-or-later

// Package cborhead writes and reads the heads of CBOR items (RFC 8949 3)
// without the allocation that cboring makes for each. It knows nothing of what follows a head.
package cborhead
