// SPDX-License-Identifier: GPL-3.0-or-later

// Package peers tests the daemon against ION, HDTN and Wireshark's dissector,
// each where it is installed. It holds only tests; docs/interop.md says how to run them.
package peers
