// SPDX-License-Identifier: GPL-3.0-or-later

package netsim

import (
	"math"
	"time"

	"github.com/dtnd-ltp/dtnd-ltp/contactplan"
	"github.com/dtnd-ltp/dtnd-ltp/linkcue"
)

// never is later than any time of a run, all of which count from its start.
const never = time.Duration(math.MaxInt64 / 2)

// contact is a time in which a link carries bytes at one rate, with one delay.
type contact struct {
	start, end, delay time.Duration
	pace              float64 // nanoseconds for a byte
}

// takes rounds down, so that a sender which keeps to the rate never overruns the contact.
func (c *contact) takes(bytes int64) time.Duration {
	return time.Duration(min(float64(bytes)*c.pace, float64(never)))
}

// contacts are those of one direction that are not over, in order.
type contacts []contact

// contactsOf cuts a contact where the light time changes. As for link cues, a range holds until the next starts.
func contactsOf(t linkcue.Timeline, epoch time.Time) (list contacts) {
	ranges := t.Ranges
	for _, planned := range t.Contacts {
		c, end := contact{end: planned.Start.Sub(epoch)}, never
		if !planned.End.IsZero() {
			end = min(never, planned.End.Sub(epoch))
		}
		if planned.Rate != contactplan.Unlimited {
			c.pace = 8 * float64(time.Second) / float64(planned.Rate)
		}
		for c.end < end {
			c.start, c.end = c.end, end
			for len(ranges) > 1 && ranges[1].Start.Sub(epoch) <= c.start {
				ranges = ranges[1:]
			}
			if len(ranges) > 1 {
				c.end = min(end, ranges[1].Start.Sub(epoch))
			}
			if len(ranges) > 0 {
				c.delay = ranges[0].LightTime
			}
			list = append(list, c)
		}
	}
	return list
}

// at forgets the contacts that are over, and returns the one in progress or nil.
func (l *contacts) at(now time.Duration) *contact {
	for len(*l) > 0 && (*l)[0].end <= now {
		*l = (*l)[1:]
	}
	if len(*l) == 0 || (*l)[0].start > now {
		return nil
	}
	return &(*l)[0]
}

// change returns when a contact next starts or ends.
func (l *contacts) change(now time.Duration) time.Duration {
	if c := l.at(now); c != nil {
		return c.end
	} else if len(*l) > 0 {
		return (*l)[0].start
	}
	return never
}

// carry returns when the last of some bytes leaves and arrives, if the link is up from a time until then.
func (l contacts) carry(from time.Duration, bytes int64) (left, arrives time.Duration, carried bool) {
	for _, c := range l {
		switch {
		case c.end <= from:
		case c.start > from:
			return 0, 0, false
		case from+c.takes(bytes) <= c.end:
			left = from + c.takes(bytes)
			return left, left + c.delay, true
		default:
			from, bytes = c.end, bytes-int64(float64(c.end-from)/c.pace)
		}
	}
	return 0, 0, false
}

// capacity returns the bytes that fit in the contacts of a run, or zero if one has no limit.
func (l contacts) capacity(run time.Duration) int64 {
	var bytes float64
	for _, c := range l {
		if c.pace == 0 {
			return 0
		}
		bytes += float64(max(0, min(c.end, run)-max(c.start, 0))) / c.pace
	}
	return int64(min(bytes, math.MaxInt64/2))
}
