// SPDX-License-Identifier: GPL-3.0-or-later

// Package contactplan reads contact plans: when one node can transmit to
// another, at what rate, and across what light time.
//
// It reads ION's ionrc and combined .rc files, HDTN's JSON and CSV tables, and
// tells them apart by content. It knows nothing of sessions, links or bundles,
// and does no routing.
package contactplan
