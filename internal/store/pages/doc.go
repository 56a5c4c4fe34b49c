// SPDX-License-Identifier: GPL-3.0-or-later

// Package pages reads a bbolt file of one bucket without believing it.
//
// Only bbolt's two head pages have a checksum. It takes every other count,
// offset and page number as true, so one wrong bit can make it panic, loop,
// take all memory, or give out a page that is in use. [File.Survey] finds such
// damage before bbolt meets it, and [Survey.Salvage] reads around it.
//
// Both read each page a few times at most, and keep a few bytes for each. The
// package writes nothing, and knows of a record only what a [Checksum] tells it.
package pages
