// SPDX-License-Identifier: GPL-3.0-or-later

// Package units reads and prints rates, sizes, durations, fractions and times as
// people spell them. A spelling with two meanings is refused, with the cause
// and the fix. The package knows nothing of files or of the protocol.
package units
