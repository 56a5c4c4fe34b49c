// SPDX-License-Identifier: GPL-3.0-or-later

// Package live gives a TCPCL layer its connections. It listens, dials with a
// back-off, negotiates, and runs TLS. Each session then has a goroutine that
// reads and one that writes, and neither holds the driver's lock during I/O.
package live
