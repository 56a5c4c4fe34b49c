// SPDX-License-Identifier: GPL-3.0-or-later

// Package bundleview prints what a node says of its bundles, for a terminal.
package bundleview
