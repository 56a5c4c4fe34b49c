// SPDX-License-Identifier: GPL-3.0-or-later

// Package dtn7 exchanges bundles between the adapter and dtn7-go's dtnd, in
// this process or in another. It knows which bundles dtnd rejects, drops the
// echoes and duplicates that dtnd sends, and keeps each received bundle until
// dtnd, which acknowledges nothing, can be taken to have it.
//
// dtnd counts a bundle as sent once it has written it. What is lost after that
// is found by a sweep of dtnd's store or, if that cannot be read, by presenting
// the peer under an alias, to which dtnd offers everything again.
//
// How a bundle reaches dtnd is the business of a [Door]. Package cla/ltp
// imports this one, so it may know nothing of QUIC.
package dtn7
