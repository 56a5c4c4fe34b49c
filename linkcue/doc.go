// SPDX-License-Identifier: GPL-3.0-or-later

// Package linkcue turns a timetable of contacts, and an operator's overrides,
// into the link state cues that an engine needs: when we transmit, when the
// peer does, at what rate and across what light time.
//
// It knows nothing of plan files or sessions. A [Schedule] is given the time
// and has no goroutine, so it runs in virtual time too.
package linkcue
