// SPDX-License-Identifier: GPL-3.0-or-later

package engine

import (
	"cmp"
	"errors"
	"time"

	"github.com/dtnd-ltp/dtnd-ltp/engine/internal/timing"
	"github.com/dtnd-ltp/dtnd-ltp/link"
)

// Direction is one or both directions of the link with a peer.
type Direction uint8

// The directions.
const (
	Both     Direction = iota
	Outbound           // we transmit
	Inbound            // the peer transmits
)

// Cue is a link state cue (RFC 5326 5). It replaces the last one for its direction.
type Cue struct {
	Peer      uint64
	Direction Direction
	Up        bool
	// Rate is in bits per second. Zero means the peer's configured rate.
	Rate int64
	// LightTime is the one-way delay. Nil means the peer's configured one.
	LightTime *time.Duration
	// Since is when the state began, by the clock of the end that transmits. Zero means now.
	Since time.Time
	// Until, unless zero, is when an outbound contact ends. No segment is sent that would outlast it.
	Until time.Time
}

// Validate reports what is wrong with the cue's direction, rate or light time, if anything.
func (c Cue) Validate() error {
	switch {
	case c.Direction > Inbound:
		return errors.New("no such direction")
	case c.Rate < 0:
		return errors.New("the rate is negative")
	case c.LightTime != nil && (*c.LightTime < 0 || *c.LightTime > maxDelay):
		return errors.New("the light time is not between 0 and 30 days")
	}
	return nil
}

// direction is the state of one direction of a link.
type direction struct {
	cue       Cue
	up        bool
	rate      int64
	lightTime time.Duration
	until     instant
	length    time.Duration // of the contact, if it has an end
	uptime    uptime
}

func (d *direction) refresh(c *Core, possible bool, rate int64, lightTime time.Duration) {
	d.up = d.cue.Up && possible
	d.rate, d.lightTime, d.until = cmp.Or(d.cue.Rate, rate), lightTime, c.instant(d.cue.Until)
	d.length = timing.At(d.cue.Until).Since(timing.At(d.cue.Since))
	if d.cue.LightTime != nil {
		d.lightTime = *d.cue.LightTime
	}
	d.uptime.Set(c.now, d.up)
}

// Cue starts or stops transmission (RFC 5326 6.1, 6.4), and suspends or resumes timers (6.5, 6.6).
func (c *Core) Cue(now time.Time, cue Cue) error {
	c.tick(now)
	p := c.configured(cue.Peer)
	if p == nil {
		return errUnknownPeer(cue.Peer)
	}
	if err := cue.Validate(); err != nil {
		return err
	}
	if cue.LightTime != nil {
		cue.LightTime = new(*cue.LightTime)
	}
	if cue.Since.IsZero() || cue.Since.After(now) {
		cue.Since = now
	}
	if cue.Direction != Inbound {
		p.outbound.cue = cue
	}
	if cue.Direction != Outbound {
		p.inbound.cue = cue
	}
	if cue.Direction == Outbound {
		p.refresh(c.now) // when we began or ceased has no bearing on the timers
	} else {
		p.refresh(c.instant(cue.Since))
	}
	return nil
}

// Carrier passes on what a [link.Supervised] says of itself. A direction is
// up only while both its cue and its carrier are.
func (c *Core) Carrier(now time.Time, l link.Link, transmit, receive bool) {
	c.tick(now)
	port := c.port(l)
	port.transmit, port.receive = transmit, receive
	for _, p := range c.sortedPeers() {
		if p.port == port {
			p.refresh(c.now)
		}
	}
}

// refresh works out the link's state, which has held since a time.
func (p *peer) refresh(since instant) {
	spoke, heard := p.outbound.up, p.inbound.up
	p.outbound.refresh(p.core, !p.retired && p.port.transmit, p.Rate, p.LightTime)
	p.inbound.refresh(p.core, !p.retired && p.port.receive, p.InboundRate, p.InboundLightTime)
	p.setClock()
	if p.inbound.up != heard {
		p.returning.cue(p, since)
	}
	if heard && !p.inbound.up {
		p.turn()
	}
	p.exchanges.spoke = p.exchanges.spoke || p.outbound.up
	p.away.cue(!spoke)
	// After a restart a link that is down was never seen to go down, so timers are checked on every cue.
	for _, s := range p.signals {
		if !p.inbound.up {
			s.suspend(since)
		} else if !heard {
			s.resume(since)
		}
	}
	p.pacer.restart(p.core)
	p.chooseFinder(false)
	p.wake()
}
