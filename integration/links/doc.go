// SPDX-License-Identifier: GPL-3.0-or-later

// Package links runs the real stack, in virtual time and with default settings, on
// links as missions have them: lopsided, failing unannounced, and with clocks that are corrected.
package links
