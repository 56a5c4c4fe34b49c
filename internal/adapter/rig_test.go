// SPDX-License-Identifier: GPL-3.0-or-later

package adapter_test

import (
	"io"
	"testing"
	"time"

	"github.com/sirupsen/logrus"
	"github.com/stretchr/testify/require"

	"github.com/dtnd-ltp/dtnd-ltp/engine"
	"github.com/dtnd-ltp/dtnd-ltp/engine/segment"
	"github.com/dtnd-ltp/dtnd-ltp/internal/adapter"
	"github.com/dtnd-ltp/dtnd-ltp/internal/base/rope"
	"github.com/dtnd-ltp/dtnd-ltp/internal/bundle"
	"github.com/dtnd-ltp/dtnd-ltp/internal/convergence"
	"github.com/dtnd-ltp/dtnd-ltp/internal/lab/emulator"
	"github.com/dtnd-ltp/dtnd-ltp/internal/lab/sim"
	"github.com/dtnd-ltp/dtnd-ltp/internal/store"
	"github.com/dtnd-ltp/dtnd-ltp/link"
	"github.com/dtnd-ltp/dtnd-ltp/linkcue"
	"github.com/dtnd-ltp/dtnd-ltp/sda"
)

var start = time.Date(2030, 1, 1, 0, 0, 0, 0, time.UTC)

// rig is node 1 sending to node 2, a second apart, in virtual time.
type rig struct {
	*sim.World
	t                 *testing.T
	sender, receiver  *sim.Node
	blocks            []*block
	arrivals          []arrival
	invalid           []error
	outcomes          map[uint64]error
	sequence, parcels uint64
}

// block is the first transmission of a session.
type block struct {
	session engine.SessionID
	service uint64
	at      time.Duration
	bytes   []byte
}

type arrival struct {
	*bundle.Bundle
	at time.Duration
}

func newRig(t *testing.T, adjust func(sender, receiver *sim.Node)) *rig {
	r := &rig{t: t, sender: newNode(1, 2), receiver: newNode(2, 1), outcomes: map[uint64]error{}}
	if adjust != nil {
		adjust(r.sender, r.receiver)
	}
	r.sender.Config.Ended = func(id uint64, err error) {
		require.NotContains(t, r.outcomes, id)
		r.outcomes[id] = err
	}
	r.receiver.Deliver = r.deliver
	path := emulator.Conditions{Delay: time.Second}
	r.World = sim.NewWorld(start, [2]*sim.Node{r.sender, r.receiver}, [2]emulator.Conditions{path, path}, nil, 1)
	r.Sent = r.observe
	require.NoError(t, r.sender.Start(store.Memory(), 1))
	require.NoError(t, r.receiver.Start(store.Memory(), 1))
	return r
}

func newNode(local, remote uint64) *sim.Node {
	return &sim.Node{
		Config: adapter.Config{Node: bundle.IPN(local, 0), Engine: local, Log: &logrus.Logger{Out: io.Discard}},
		Topology: adapter.Topology{Peers: []adapter.Peer{{
			Peer: engine.Peer{ID: remote, LightTime: time.Second, Rate: 8e6}, Node: bundle.IPN(remote, 0),
			Service: adapter.BundleService, Aggregation: sda.Settings{Size: 10_000},
		}}},
	}
}

func (r *rig) deliver(d convergence.Delivery) {
	if d.Err != nil {
		r.invalid = append(r.invalid, d.Err)
		return
	}
	b := new(bundle.Bundle)
	require.NoError(r.t, b.Parse(d.Bundle))
	r.arrivals = append(r.arrivals, arrival{b, r.Now.Sub(start)})
}

func (r *rig) observe(from *sim.Node, encoded []byte, _ emulator.Fate) {
	var s segment.Segment
	_, err := s.Parse(encoded)
	require.NoError(r.t, err)
	if from != r.sender || !s.Type.IsData() {
		return
	}
	require.True(r.t, s.Type.IsRed())
	for _, b := range r.blocks {
		if b.session == s.Session {
			if s.Offset == uint64(len(b.bytes)) {
				b.bytes = append(b.bytes, s.Data...)
			}
			return
		}
	}
	r.blocks = append(r.blocks, &block{s.Session, s.Service, r.Now.Sub(start), append([]byte(nil), s.Data...)})
}

func (r *rig) runFor(d time.Duration) {
	until := r.Now.Add(d)
	for next := r.Next(); !next.IsZero() && !next.After(until); next = r.Next() {
		r.Advance(next)
	}
	r.Advance(until)
}

func (r *rig) newBundle(size int, lifetime time.Duration, options bundle.Options) []byte {
	r.sequence++
	data, err := bundle.New(bundle.Primary{
		Source: bundle.IPN(1, 1), Destination: bundle.IPN(2, 1), Created: bundle.TimeOf(r.Now), Sequence: r.sequence, Lifetime: bundle.MillisOf(lifetime),
	}, options, rope.Of(make([]byte, size)))
	require.NoError(r.t, err)
	encoded, err := data.Bytes()
	require.NoError(r.t, err)
	return encoded
}

func (r *rig) bundle(size int) []byte { return r.newBundle(size, time.Hour, bundle.Options{}) }

func (r *rig) parcel(encoded []byte) convergence.Parcel {
	var b bundle.Bundle
	require.NoError(r.t, b.Parse(rope.Of(encoded)))
	return convergence.NewParcel(2, &b, r.Now)
}

func (r *rig) submit(p convergence.Parcel) uint64 {
	require.NoError(r.t, r.sender.Machine.Admit([]convergence.Parcel{p}))
	r.sender.Wake()
	r.parcels++
	p.ID = r.parcels
	r.sender.Machine.Hand(r.Now, p)
	return p.ID
}

func (r *rig) send(encoded []byte) uint64 { return r.submit(r.parcel(encoded)) }

func (r *rig) hold(up bool) {
	require.NoError(r.t, r.sender.Machine.Override(r.Now, 2, engine.Both, linkcue.Override{Up: &up}))
	r.sender.Wake()
}

// inject gives the receiver a data segment as if from the sender.
func (r *rig) inject(kind segment.Type, session uint64, offset int, data []byte) {
	s := segment.Segment{
		Type: kind, Session: engine.SessionID{Originator: 1, Number: session}, Service: 1, Offset: uint64(offset), Data: data, CheckpointSerial: 1,
	}
	r.receiver.Receive(link.Train{Peer: 1, Bytes: s.Append(nil)})
	r.runFor(time.Millisecond)
}

func (r *rig) sequences() (list []uint64) {
	for _, a := range r.arrivals {
		list = append(list, a.Sequence)
	}
	return list
}
