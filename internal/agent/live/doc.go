// SPDX-License-Identifier: GPL-3.0-or-later

// Package live is the built-in agent in real time: it runs the core's jobs, and
// has the calls that wait for room, for a bundle or for a commit. It makes no
// decision about any bundle.
package live
