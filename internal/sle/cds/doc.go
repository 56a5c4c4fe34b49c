// SPDX-License-Identifier: GPL-3.0-or-later

// Package cds converts the CCSDS day segmented time code, without its P-field,
// as SLE and ISP1 use it. It ignores leap seconds, as package time does.
package cds
