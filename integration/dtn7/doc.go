// SPDX-License-Identifier: GPL-3.0-or-later

// Package dtn7 tests both ways of giving dtn7-go an LTP link against the real programs, and this module as a dependency.
//
// DTND_LTP_DTN7 names the folder of a stock dtnd and dtnclient, and
// DTND_LTP_DTN7_ATTACH a dtnd that calls Attach. Tests that need them are skipped without them.
package dtn7
