// SPDX-License-Identifier: GPL-3.0-or-later

// Package link defines what carries LTP segments between engines.
//
// A link moves opaque segments in batches and knows its peers by engine ID.
// It knows nothing of sessions, timers or bundles. The implementations are in
// the packages below this one.
package link
