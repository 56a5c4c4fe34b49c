// SPDX-License-Identifier: GPL-3.0-or-later

// Package hdtn runs the file programs of an installed HDTN for whole-system
// tests. Only tests may import it.
//
// DTND_LTP_HDTN names a folder under which bpsendfile and bpreceivefile are
// found. They bind every address, so they run only where [Isolated] is true.
package hdtn
