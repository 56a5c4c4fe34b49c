// SPDX-License-Identifier: GPL-3.0-or-later

// Package auth signs and verifies LTP segments (RFC 5327 2.1).
//
// A [Policy] holds the keys for one peer, and an [Authenticator] applies it.
// The package works on one segment at a time, and knows nothing of sessions,
// peers or key files. It has no cookies (RFC 5327 2.2), which CCSDS forbids.
// Nothing in RFC 5327 tells a recorded segment from a new one, so a replay verifies.
//
// An AuthVal covers the whole encoded segment except the value of each
// AuthVal; their tags and lengths are covered. So during a rollover, when a
// segment has two, both are computed over the same octets.
package auth
