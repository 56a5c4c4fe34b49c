// SPDX-License-Identifier: GPL-3.0-or-later

// Package sda is LTP Service Data Aggregation (CCSDS 734.1 7): it packs small
// data units, of any client services, into red blocks, and takes them out again.
// It knows nothing of bundles.
//
// [Service] does this on an engine.Engine. [Aggregator] and [Delimiters] are
// its two halves, with no goroutine or clock, for programs that drive an
// engine.Core.
package sda
