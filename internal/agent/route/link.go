// SPDX-License-Identifier: GPL-3.0-or-later

package route

import (
	"math"
	"sort"
	"time"

	"github.com/dtnd-ltp/dtnd-ltp/contactplan"
)

// instant is a time in Unix nanoseconds, or a length of time. The sum of two cannot overflow.
type instant int64

// never is in the year 2116.
const never instant = math.MaxInt64 / 2

func instantOf(t time.Time) instant {
	return instant(min(max(t.Sub(time.Unix(0, 0)), 0), time.Duration(never)))
}

// endOf is instantOf for a time that is zero if it never comes.
func endOf(t time.Time) instant {
	if t.IsZero() {
		return never
	}
	return instantOf(t)
}

func (i instant) time() time.Time {
	if i >= never {
		return time.Time{}
	}
	return time.Unix(0, int64(i)).UTC()
}

// link is all the contacts from one node to another, in order.
type link struct {
	from, to int
	windows  []window
	nearest  instant // the least light time
	ranged   bool    // the plan gives its light time
}

// window is a contact, or as much of one as has the same light time.
type window struct {
	start, end instant
	contactEnd instant
	light      instant
	pace       float64 // nanoseconds for a byte
	// The volume that is booked is kept as one stretch, from the earliest booking on.
	bookedFrom, bookedUntil instant
}

func paceOf(bitsPerSecond int64) float64 {
	if bitsPerSecond <= 0 || bitsPerSecond == contactplan.Unlimited {
		return 0
	}
	return 8 * float64(time.Second) / float64(bitsPerSecond)
}

func (w *window) timeFor(volume float64) instant {
	return instant(min(volume*w.pace+0.5, float64(never/2)))
}

// fit returns the stretch of the window that a volume gets, and what is left of the volume. The stretch starts at never if there is none.
func (w *window) fit(ready instant, volume float64, heedBookings bool) (from, until instant, left float64) {
	from, need := max(ready, w.start), w.timeFor(volume)
	if heedBookings && from < w.bookedUntil && from+need > w.bookedFrom {
		from = w.bookedUntil
	}
	switch {
	case from >= w.end:
		return never, never, volume
	case from+need <= w.end:
		return from, from + need, 0
	}
	return from, w.end, volume - float64(w.end-from)/w.pace
}

func (w *window) book(now, from, until instant) {
	length := until - from
	if pending := max(w.bookedFrom, now); pending < w.bookedUntil {
		from, length = min(from, pending), length+w.bookedUntil-pending
	}
	w.bookedFrom, w.bookedUntil = from, from+length
}

// leg is the windows of a link that a bundle takes, from the first to the last.
type leg struct {
	link        *link
	first, last int
}

// passage is a leg with the times of CCSDS 734.3 3.2.6: when the first and the last byte leave, and when all have arrived.
type passage struct {
	leg
	departure, lastByte, arrival instant
}

// load is what a search asks each link to carry.
type load struct {
	volume       float64
	heedBookings bool
	outlast      instant // only contacts that end after this count
	deadline     instant
}

// after returns the first window that is open after a time, and whose contact outlasts another.
func (l *link) after(ready, outlast instant) int {
	return sort.Search(len(l.windows), func(i int) bool { return l.windows[i].end > ready && l.windows[i].contactEnd > outlast })
}

// carry returns the passage that arrives first. That is the one that leaves first, unless the light time is about to shrink.
func (l *link) carry(ready instant, what *load) (best passage) {
	best.arrival = never
	for i := l.after(ready, what.outlast); i < len(l.windows) && l.windows[i].start < best.arrival; {
		p := l.carryFrom(i, ready, what)
		if p.arrival < best.arrival {
			best = p
		}
		if p.lastByte+l.nearest >= best.arrival {
			break
		}
		i = p.first + 1
	}
	return best
}

// carryFrom goes on in the next window with what does not fit in one.
func (l *link) carryFrom(i int, ready instant, what *load) passage {
	p := passage{leg: leg{link: l}, departure: never}
	for left := what.volume; i < len(l.windows) && l.windows[i].start <= what.deadline; i++ {
		w := &l.windows[i]
		from, until, rest := w.fit(ready, left, what.heedBookings)
		if from == never {
			continue
		}
		if p.departure == never {
			p.first, p.departure = i, from
		}
		p.last, p.lastByte, p.arrival = i, until, max(p.arrival, until+w.light)
		if left = rest; left <= 0 {
			return p
		}
	}
	return passage{lastByte: never, arrival: never}
}

// book takes a passage's volume from its contacts (CCSDS 734.3 3.2.8).
func (p *passage) book(now instant, volume float64) {
	for i := p.first; i <= p.last; i++ {
		w := &p.link.windows[i]
		if from, until, left := w.fit(p.departure, volume, true); from != never {
			w.book(now, from, until)
			volume = left
		}
	}
}

// refund gives booked volume back.
func (l leg) refund(volume float64) {
	for i := l.last; i >= l.first && volume > 0; i-- {
		if w := &l.link.windows[i]; w.pace > 0 {
			freed := min(w.timeFor(volume), w.bookedUntil-w.bookedFrom)
			w.bookedUntil, volume = w.bookedUntil-freed, volume-float64(freed)/w.pace
			if w.bookedUntil-w.bookedFrom < instant(time.Millisecond) { // what rounding leaves would still be in the way
				w.bookedFrom, w.bookedUntil = 0, 0
			}
		}
	}
}
