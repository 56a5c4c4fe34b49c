// SPDX-License-Identifier: GPL-3.0-or-later

package scenario

import (
	"math"
	"time"

	"github.com/dtnd-ltp/dtnd-ltp/internal/bundle"
	"github.com/dtnd-ltp/dtnd-ltp/internal/input/units"
)

// Never is the end of a flow that has none.
const Never = time.Duration(math.MaxInt64)

// Flow is a stream of bundles of one size. The first is made at Start, and none at End or later.
type Flow struct {
	Info                string
	Source, Destination bundle.EID
	From, To            uint64        // their nodes
	Start, End          time.Duration // from the epoch
	Interval            time.Duration // above zero
	Size                int64         // of each payload
	Lifetime            time.Duration
}

// Count returns how many bundles the flow makes in a run of some length.
func (f Flow) Count(run time.Duration) int64 {
	if span := min(f.End, run) - f.Start; span > 0 {
		return int64((span-1)/f.Interval) + 1
	}
	return 0
}

// At returns when the flow makes its bundle i, counting from 0.
func (f Flow) At(i int64) time.Duration { return f.Start + time.Duration(i)*f.Interval }

func (s *Scenario) readFlows() error {
	return s.eachEntry(TrafficFile, func(e *entry) {
		f := Flow{End: Never, Lifetime: Month}
		f.Info, _ = optional[string](e, "info", asText)
		f.Source, f.From = s.endpoint(e, "src")
		f.Destination, f.To = s.endpoint(e, "dst")
		e.check(f.Destination != f.Destination.Node(), "dst", "%v is a node's own ID, on which no application receives; use a service number above 0", f.Destination)
		start, _ := optional[float64](e, "start_time", asSeconds)
		f.Start = e.duration("start_time", start)
		if end, given := optional[float64](e, "end_time", asSeconds); given && end != -1 {
			f.End = e.duration("end_time", end)
			e.check(f.End > f.Start, "end_time", "%v is not after the start at %v; write -1 for no end", end, start)
		} else if !given {
			s.warn(TrafficFile, e.line, "the flow from %v to %v has no end_time, so it never ends, and a run lasts %s unless --duration is given",
				f.Source, f.Destination, units.FormatDuration(Month))
		}
		size := required[float64](e, "adu_size", "a number of bytes")
		e.check(size >= 0 && size <= 1e12 && size == math.Trunc(size), "adu_size", "%v is not a whole number of bytes, up to 1 TB", size)
		f.Size = int64(size)
		interval := required[float64](e, "interval", asSeconds)
		e.check(interval > 0, "interval", "%v is not above 0", interval)
		f.Interval = e.duration("interval", interval/s.Scale)
		e.check(f.Interval >= time.Microsecond, "interval", "%v seconds is less than a microsecond", interval/s.Scale)
		if ttl, given := optional[float64](e, "ttl", asSeconds); given {
			f.Lifetime = e.duration("ttl", ttl)
			e.check(f.Lifetime >= time.Millisecond, "ttl", "%v seconds is less than a millisecond", ttl)
		} else {
			s.warn(TrafficFile, e.line, "the flow from %v to %v has no ttl, so its bundles live for %s", f.Source, f.Destination, units.FormatDuration(Month))
		}
		s.Flows = append(s.Flows, f)
	})
}
