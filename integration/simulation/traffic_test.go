// SPDX-License-Identifier: GPL-3.0-or-later

package simulation

import (
	"bytes"
	"encoding/binary"
	"time"

	"github.com/dtnd-ltp/dtnd-ltp/internal/agent"
	"github.com/dtnd-ltp/dtnd-ltp/internal/base/rope"
	"github.com/dtnd-ltp/dtnd-ltp/internal/bundle"
	"github.com/dtnd-ltp/dtnd-ltp/internal/convergence"
)

func endpoint(e *end) bundle.EID { return bundle.IPN(e.Config.Engine, 1) }

func (r *run) submitSome(e *end) {
	for range 1 + r.IntN(4) {
		m := agent.Message{Lifetime: forever, Age: pick(r.Rand, 0, 0, time.Millisecond), Urgent: r.chance(0.15), Flush: r.chance(0.2)}
		if r.chance(0.1) {
			m.Lifetime = time.Millisecond + r.upTo(4*r.unit)
		}
		r.submit(e, r.IntN(pick(r.Rand, 10, 1500, 15000)), m)
	}
}

// submit gives a node a new bundle, unless it has no room.
func (r *run) submit(e *end, size int, m agent.Message) *tracked {
	number := len(r.bundles)
	b := &tracked{number: number, from: e, payload: make([]byte, markLength+size), mortal: m.Lifetime < forever, submitted: r.world.Now}
	for i := range b.payload {
		b.payload[i] = byte(i*7 + number)
	}
	binary.BigEndian.PutUint32(b.payload[copy(b.payload, markPrefix):], uint32(number))
	b.expiry = e.Now().Add(m.Lifetime).Add(-2*time.Millisecond - m.Age) // times in a bundle are whole milliseconds
	m.Destination, m.Payload = endpoint(e.other), rope.Of(b.payload)
	r.bundles = append(r.bundles, b)
	if r.offer(e, b, m) != nil {
		r.bundles = r.bundles[:number]
		return nil
	}
	r.trace(e, "submit bundle %d of %d bytes", number, size)
	e.hadUrgent = e.hadUrgent || m.Urgent
	e.note(entry{b, accepted})
	e.Wake()
	return b
}

// offer goes through the agent if there is one, and otherwise does as a program with the library would.
func (r *run) offer(e *end, b *tracked, m agent.Message) error {
	if e.Agent != nil {
		draft, err := e.Agent.Compose(e.Now(), []agent.Message{m})
		r.must(err)
		return e.Agent.Submit(e.Now(), draft, nil)
	}
	data, err := bundle.New(bundle.Primary{
		Source: e.Config.Node, Destination: m.Destination, Created: bundle.TimeOf(e.Now()),
		Sequence: uint64(b.number), Lifetime: bundle.MillisOf(m.Lifetime),
	}, bundle.Options{Age: m.Age}, m.Payload)
	r.must(err)
	var parsed bundle.Bundle
	r.must(parsed.Parse(data))
	parcel := convergence.NewParcel(e.peer().ID, &parsed, e.Now())
	b.id = uint64(b.number) + 1
	parcel.ID, parcel.Urgent, parcel.Flush = b.id, m.Urgent, m.Flush
	if err = convergence.Admit(e.Machine, e.Machine.Store(), []convergence.Parcel{parcel}); err == nil {
		e.Machine.Hand(e.Now(), parcel)
	}
	return err
}

// fetch is an application of the agent.
func (r *run) fetch(e *end, now time.Time) (acted bool) {
	letters, err := e.Agent.Fetch(now, &e.borrower, endpoint(e), 16, 1<<20)
	r.must(err)
	for _, l := range letters {
		r.delivered(e, l.Bundle)
		r.require(e.Agent.Release(now, endpoint(e), []uint64{l.Handle}) == 1, "the agent does not know what it lent")
	}
	agent.Finish(letters)
	return len(letters) > 0
}

func (r *run) delivered(e *end, data rope.Rope) {
	var parsed bundle.Bundle
	r.must(parsed.Parse(data))
	payload, err := parsed.Payload().Bytes()
	r.must(err)
	b := r.bundles[binary.BigEndian.Uint32(payload[len(markPrefix):])]
	r.trace(e, "bundle %d delivered", b.number)
	r.require(b.from == e.other && bytes.Equal(payload, b.payload), "bundle %d arrived changed", b.number)
	if e.lastDelivery = r.world.Now; b.arrived.IsZero() {
		b.arrived = r.world.Now
	}
	e.note(entry{b, delivered})
}
