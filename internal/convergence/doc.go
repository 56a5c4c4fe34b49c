// SPDX-License-Identifier: GPL-3.0-or-later

// Package convergence is where a bundle agent meets a convergence layer: the
// interface [Layer], and what passes through it. The agent decides where a
// bundle goes, and a layer knows only its neighbours.
//
// An agent and its layers are state machines under one driver, and share one
// store. So a bundle passes from one to the other within a commit, and a crash
// finds it in exactly one place. The package knows no particular agent or layer.
package convergence
