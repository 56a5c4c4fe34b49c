// SPDX-License-Identifier: GPL-3.0-or-later

// Package ledger says where each bundle is, or how it ended.
//
// There is no index of bundles, since keeping one would cost more than carrying a small bundle does.
// Instead each queue entry has its bundle's name, each part of a node lists its [Place]s, and a [Walk]
// goes through them in steps that are short enough to hold up no link. A [History] packs the latest
// endings, a few bytes each, into pages that are committed with the removal of their bundles.
//
// The package has no clock or goroutine, and knows no particular agent or layer.
package ledger
