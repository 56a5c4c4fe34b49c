// SPDX-License-Identifier: GPL-3.0-or-later

package diagram

import (
	"cmp"
	"math"
	"slices"
	"time"
)

// Heights, in pixels.
const (
	rowHeight = 16
	// minFall slants an arrow even if it takes no time.
	minFall = 24
	// longestPause is the gap for a pause that takes up the whole diagram.
	longestPause = 70
)

// arrow is a flight with the heights of its ends.
type arrow struct {
	Flight
	look
	start, end int
}

type event struct {
	at      time.Time
	arrow   *arrow
	arrival bool
}

// layOut gives each end of an arrow its own row, in order of time, and returns
// the last height used. Rows are not to scale: a burst that takes milliseconds
// has to be legible beside a light time of minutes.
func layOut(arrows []arrow, top int) int {
	var events []event
	for i := range arrows {
		a := &arrows[i]
		if a.Arrived.Before(a.Left) {
			a.Arrived = a.Left
		}
		events = append(events, event{a.Left, a, false}, event{a.Arrived, a, true})
	}
	slices.SortStableFunc(events, func(a, b event) int { return a.at.Compare(b.at) })

	y, free := top, map[bool]int{}
	for i, e := range events {
		if i > 0 {
			whole := cmp.Or(events[len(events)-1].at.Sub(events[0].at), 1)
			y += int(longestPause * math.Sqrt(float64(e.at.Sub(events[i-1].at))/float64(whole)))
		}
		onRight := e.arrow.Back != e.arrival
		y = max(y, free[onRight])
		if e.arrival {
			y = max(y, e.arrow.start+minFall)
			e.arrow.end = y
		} else {
			e.arrow.start = y
		}
		free[onRight] = y + rowHeight
	}
	return y
}
