// SPDX-License-Identifier: GPL-3.0-or-later

// Package dtn7 exchanges bundles between the adapter and dtn7-go's dtnd, in
// this process or in another. It knows which bundles dtnd rejects, drops the
// echoes and duplicates that dtnd sends, and keeps each received bundle until
// dtnd, which acknowledges nothing, can be taken to have it.
//
// How a bundle reaches dtnd is the business of a [Door]. Package cla/ltp
// imports this one, so it may know nothing of QUIC.
package dtn7
