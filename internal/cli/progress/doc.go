// SPDX-License-Identifier: GPL-3.0-or-later

// Package progress keeps one line of a terminal up to date. Where the output is no terminal it writes nothing.
//
// The commands word the line themselves, which leaves too little for a progress bar library to do.
package progress
