// SPDX-License-Identifier: GPL-3.0-or-later

// Package throttle limits how often one kind of log line is written.
//
// Unlike rate.Sometimes in golang.org/x/time it is given the time, so it works in a simulation.
package throttle
