// SPDX-License-Identifier: GPL-3.0-or-later

// Package stack joins the built-in agent and its convergence layers into one
// state machine, which the daemon runs in real time and the simulator in virtual
// time. Like its parts, it has no I/O, goroutine or clock.
package stack
