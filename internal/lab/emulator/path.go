// SPDX-License-Identifier: GPL-3.0-or-later

package emulator

import (
	"cmp"
	"container/heap"
	"math/rand/v2"
	"slices"
	"time"
)

// Counters counts datagrams. Once none is on its way, Sent + Duplicated =
// Delivered + Lost + Overflowed + Blocked.
type Counters struct {
	Sent       uint64 // given to Send
	SentBytes  uint64
	Delivered  uint64 // taken by Receive
	Lost       uint64 // by chance
	Overflowed uint64 // dropped by a full queue
	Blocked    uint64 // dropped because the path was down
	Duplicated uint64
	Reordered  uint64
}

// Fate is what becomes of a datagram.
type Fate struct {
	// Left is when its last bit leaves, or when it was dropped.
	Left time.Time
	// Arrives is when it arrives or, if it is lost, when it would have.
	Arrives time.Time
	Lost    bool
}

// Path is one direction of a link, for one goroutine. The times given to it must not go back.
type Path struct {
	conditions Conditions
	random     *rand.Rand
	down       bool
	counters   Counters

	epoch time.Time
	// idleAt is when the transmitter's queue runs dry, and carry the fraction of
	// a nanosecond beyond that, which adds up at gigabit rates.
	idleAt      time.Duration
	carry       float64
	lastArrival time.Duration
	afterLoss   bool

	flights  flights
	launched uint64
	pool     pool
	// received is kept out of the pool while the caller holds its bytes.
	received *flight
}

// New returns a path that is up.
func New(conditions Conditions, seed uint64) *Path {
	return &Path{conditions: conditions, random: rand.New(rand.NewPCG(seed, 0x4c5450))}
}

// Conditions returns the conditions in force.
func (p *Path) Conditions() Conditions { return p.conditions }

// SetConditions changes what happens to the datagrams sent from now on.
func (p *Path) SetConditions(conditions Conditions) { p.conditions = conditions }

// SetUp says whether datagrams sent from now on get through. Those sent before
// still arrive, unless [Path.DropQueued] stops them.
func (p *Path) SetUp(up bool) { p.down = !up }

// Counters returns the counts so far.
func (p *Path) Counters() Counters { return p.counters }

// Memory returns how many bytes the datagrams on their way take up.
func (p *Path) Memory() int { return p.pool.usedMemory }

// Send puts a copy of the datagram on the path.
func (p *Path) Send(now time.Time, datagram []byte) Fate {
	if p.counters.Sent == 0 {
		p.epoch = now
	}
	p.counters.Sent++
	p.counters.SentBytes += uint64(len(datagram))
	c, at := &p.conditions, now.Sub(p.epoch)
	switch {
	case p.down:
		p.counters.Blocked++
	case c.QueueLimit > 0 && p.backlog(at) >= float64(c.QueueLimit):
		p.counters.Overflowed++
	default:
		return p.radiate(p.transmit(at, len(datagram)), datagram)
	}
	return Fate{Left: now, Arrives: now.Add(c.Delay), Lost: true}
}

// backlog returns the bytes that have yet to leave.
func (p *Path) backlog(now time.Duration) float64 {
	return (p.idleAt - now).Seconds() * float64(p.conditions.BitsPerSecond) / 8
}

// transmit returns when the datagram's last bit leaves.
func (p *Path) transmit(now time.Duration, size int) time.Duration {
	p.idleAt = max(p.idleAt, now)
	if rate := p.conditions.BitsPerSecond; rate > 0 {
		exact := p.carry + float64(size)*8*float64(time.Second)/float64(rate)
		whole := time.Duration(exact)
		p.idleAt, p.carry = p.idleAt+whole, exact-float64(whole)
	}
	return p.idleAt
}

func (p *Path) radiate(left time.Duration, datagram []byte) Fate {
	c := &p.conditions
	arrives := left + c.Delay
	if p.afterLoss = p.chance(c.lossChance(p.afterLoss)); p.afterLoss {
		p.counters.Lost++
		return Fate{Left: p.epoch.Add(left), Arrives: p.epoch.Add(arrives), Lost: true}
	}
	arrives = max(arrives+p.upTo(c.Jitter), min(p.lastArrival, arrives+c.Jitter))
	p.lastArrival = arrives
	if p.chance(c.Reorder) {
		p.counters.Reordered++
		arrives += p.upTo(cmp.Or(c.ReorderDelay, DefaultReorderDelay))
	}
	p.launch(left, arrives, datagram)
	if p.chance(c.Duplicate) {
		p.counters.Duplicated++
		p.launch(left, arrives, datagram)
	}
	return Fate{Left: p.epoch.Add(left), Arrives: p.epoch.Add(arrives)}
}

func (p *Path) chance(probability float64) bool {
	return probability > 0 && p.random.Float64() < probability
}

func (p *Path) upTo(limit time.Duration) time.Duration {
	if limit <= 0 {
		return 0
	}
	return 1 + time.Duration(p.random.Int64N(int64(limit)))
}

func (p *Path) launch(left, arrives time.Duration, datagram []byte) {
	f := p.pool.copyOf(datagram)
	f.left, f.arrives, f.order = left, arrives, p.launched
	p.launched++
	heap.Push(&p.flights, f)
}

// DropQueued drops the datagrams that have not left by now, as the end of a contact does.
func (p *Path) DropQueued(now time.Time) {
	at := now.Sub(p.epoch)
	if p.counters.Sent == 0 || p.idleAt <= at {
		return
	}
	p.idleAt = at
	p.flights = slices.DeleteFunc(p.flights, func(f *flight) bool {
		if f.left <= at {
			return false
		}
		p.counters.Blocked++
		p.pool.release(f)
		return true
	})
	heap.Init(&p.flights)
}

// Next returns when the next datagram arrives, if any is on its way.
func (p *Path) Next() (time.Time, bool) {
	if len(p.flights) == 0 {
		return time.Time{}, false
	}
	return p.epoch.Add(p.flights[0].arrives), true
}

// Receive returns the next datagram that has arrived by now. It is valid until
// the next call to Receive.
func (p *Path) Receive(now time.Time) ([]byte, bool) {
	if p.received != nil {
		p.pool.release(p.received)
		p.received = nil
	}
	if len(p.flights) == 0 || p.flights[0].arrives > now.Sub(p.epoch) {
		return nil, false
	}
	p.received = heap.Pop(&p.flights).(*flight)
	p.counters.Delivered++
	return slices.Clip(p.received.bytes), true
}
