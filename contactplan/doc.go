// SPDX-License-Identifier: GPL-3.0-or-later

// Package contactplan reads contact plans: when one node can transmit to
// another, at what rate, and across what light time.
//
// It reads ION's ionrc and combined .rc files, the plans of pyCGR, DtnSim, CORE and
// PONS, HDTN's JSON, and tables in CSV or JSON, and tells them apart by content.
// A names file gives numbers to nodes that have names. It knows nothing of
// sessions, links or bundles, and does no routing.
package contactplan
