// SPDX-License-Identifier: GPL-3.0-or-later

// Package testbed runs real dtnd-ltp processes for whole-system tests. Only tests may import it.
package testbed
