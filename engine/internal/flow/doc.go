// SPDX-License-Identifier: GPL-3.0-or-later

// Package flow finds how much a path of unknown rate can carry, from the
// reports that come back over it. It knows nothing of sessions or segments'
// formats, and has no clock or timer.
//
// Two limits follow from what it finds. The window bounds what is on its way,
// and so the queue in a large buffer. The pace spreads the window over the
// round trip, and has a ceiling once a small buffer has overflowed.
//
//	path.go   what the engine tells and asks
//	meter.go  the delivery rate, the round trip, and the pauses between answers
//	loss.go   which loss is the path's own, which the sender causes, and whether it overruns its receiver
//	limit.go  the window and the pace that follow
//
// Sizes are in bytes, and rates in bytes per second.
package flow
