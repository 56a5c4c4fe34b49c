// SPDX-License-Identifier: GPL-3.0-or-later

// Package examples runs what a new user runs first: the demo, and the files in the examples folder.
package examples
