// SPDX-License-Identifier: GPL-3.0-or-later

package tcpcl

import (
	"errors"
	"slices"
	"time"

	"github.com/sirupsen/logrus"

	"github.com/dtnd-ltp/dtnd-ltp/engine"
	"github.com/dtnd-ltp/dtnd-ltp/internal/base/agenda"
	"github.com/dtnd-ltp/dtnd-ltp/internal/base/rope"
	"github.com/dtnd-ltp/dtnd-ltp/internal/base/throttle"
	"github.com/dtnd-ltp/dtnd-ltp/internal/bundle"
	"github.com/dtnd-ltp/dtnd-ltp/internal/convergence"
	"github.com/dtnd-ltp/dtnd-ltp/internal/ledger"
	"github.com/dtnd-ltp/dtnd-ltp/internal/store"
	"github.com/dtnd-ltp/dtnd-ltp/linkcue"
)

// Config is what cannot change while a layer runs.
type Config struct {
	Capacity convergence.Capacity
	Customs  Customs
	Log      logrus.FieldLogger
	// History is told how each bundle ends. Its owner gives it its steps.
	History *ledger.History
}

// Customs has the rules for arriving bundles, which are the same on every layer of a node.
type Customs interface {
	// Inspect returns the bundle that some data is, or why it is none that may arrive. It needs no lock.
	Inspect(data rope.Rope) (rope.Rope, error)
	// Impound keeps, for the operator, a delivery that was acknowledged and has an error.
	Impound(now time.Time, d convergence.Delivery)
}

// Topology is what can change. A peer for which the timetable has no contact is always in contact.
type Topology struct {
	Peers     []Peer
	Timetable linkcue.Timetable
}

// Peer is a neighbouring node.
type Peer struct {
	// ID is its number in the plan and in cues.
	ID uint64
	Reach
	// Rate, in bits per second, holds where the plan gives none. Zero is unlimited.
	Rate int64
	// Quirks, unless nil, are avoided in each bundle as it leaves.
	Quirks *bundle.Quirks
}

// Reach is what the sessions with a peer depend on, so that a change ends them.
type Reach struct {
	Node bundle.EID
	// Address is where it listens. If it is empty, the peer connects to us.
	Address string
	// RequireTLS admits it only with a certificate that names it.
	RequireTLS bool
}

// Layer is a convergence.Layer. It belongs to whoever has the store.
type Layer struct {
	config Config
	store  *store.Store

	topology  Topology
	timetable linkcue.Timetable // with the contacts that never end
	schedule  linkcue.Schedule
	started   time.Time
	changes   uint64

	noted       uint64 // changes, when absences were last noted
	nextAbsence time.Time

	outboxes    map[uint64]*outbox
	returning   []*outbox // may have parcels to give back
	queuedBytes int64
	follower    func(convergence.Outcome)
	sessions    []*Session

	inbox                     *store.Queue
	arrivingBytes, agentBytes int64

	strangers    uint64
	lastStranger string
	warnings     struct{ bundles, strangers throttle.Throttle }
}

// New resumes the queues that a store holds.
func New(now time.Time, config Config, t Topology, s *store.Store) (l *Layer, err error) {
	l = &Layer{config: config, store: s, started: now, outboxes: map[uint64]*outbox{}}
	if l.inbox, err = s.Queue(inboxName, nil); err != nil {
		return nil, err
	}
	if err := l.openStoredOutboxes(); err != nil {
		return nil, err
	}
	return l, l.SetTopology(now, t)
}

// SetTopology replaces the peers and the timetable, or changes nothing. Sessions go on unless their peer is reached differently.
func (l *Layer) SetTopology(now time.Time, t Topology) error {
	var ids []uint64
	for _, p := range t.Peers {
		if err := l.openOutbox(p.ID); err != nil {
			return err
		}
		ids = append(ids, p.ID)
	}
	for _, p := range l.topology.Peers {
		l.outboxes[p.ID].configured = false
		l.outboxes[p.ID].mayReturn()
	}
	l.topology, l.timetable = t, linkcue.Timetable{}
	for _, p := range t.Peers {
		l.timetable[p.ID] = l.outboxes[p.ID].configure(p, t.Timetable[p.ID])
	}
	for _, s := range l.sessions {
		if !s.outbox.configured || s.outbox.Reach != s.reach {
			s.End(now, errReconfigured)
		}
	}
	l.schedule.Set(now, ids, l.timetable)
	l.changes++
	l.applyCues(now)
	return nil
}

var errReconfigured = errors.New("the peer's configuration has changed")

// Override puts an operator's cue before the plan's.
func (l *Layer) Override(now time.Time, peer uint64, direction engine.Direction, o linkcue.Override) error {
	l.changes++
	return l.schedule.Override(now, peer, direction, o)
}

// Step does all that is due. The sessions are to be polled after it.
func (l *Layer) Step(now time.Time) {
	l.applyCues(now)
	for _, s := range slices.Backward(l.sessions) { // which may take themselves off the list
		s.step(now)
	}
	l.noteAbsences(now)
}

// Deadline returns when to step next. The zero time means only after an event.
func (l *Layer) Deadline(now time.Time) time.Time {
	deadline := agenda.Earliest(l.schedule.Deadline(), l.nextAbsence)
	for _, s := range l.sessions {
		deadline = agenda.Earliest(deadline, s.deadline(now))
	}
	return deadline
}

func (l *Layer) applyCues(now time.Time) {
	for cue := range l.schedule.Due(now) {
		o := l.outboxes[cue.Peer]
		if l.changes++; cue.Direction == engine.Outbound {
			o.outbound = cue
		} else {
			o.inbound = cue
		}
	}
}

// Neighbours lists the peers.
func (l *Layer) Neighbours() (neighbours []convergence.Neighbour) {
	for _, p := range l.topology.Peers {
		o := l.outboxes[p.ID]
		neighbours = append(neighbours, convergence.Neighbour{Peer: p.ID, Node: p.Node, Up: o.outbound.Up && o.carrier != nil})
	}
	return neighbours
}

// Changes counts the changes to peers, contacts and sessions.
func (l *Layer) Changes() uint64 { return l.changes }

// InContact reports whether a peer is worth connecting to.
func (l *Layer) InContact(peer uint64) bool {
	o := l.outboxes[peer]
	return o != nil && o.configured && (o.outbound.Up || o.inbound.Up)
}

// Accepted counts the sessions that a peer has opened.
func (l *Layer) Accepted(peer uint64) uint64 {
	if o := l.outboxes[peer]; o != nil {
		return o.accepted
	}
	return 0
}

// Failed notes a connection that led to no session. The peer is zero if it was none of ours.
func (l *Layer) Failed(now time.Time, peer uint64, remote string, cause error) {
	if o := l.outboxes[peer]; o != nil {
		o.noteFailure(now, cause, "Cannot open a TCPCL session")
		return
	}
	l.strangers, l.lastStranger = l.strangers+1, remote+": "+cause.Error()
	if l.warnings.strangers.Allow(now) {
		l.config.Log.WithField("from", remote).WithField("total", l.strangers).WithError(cause).Warn("Turned a TCPCL connection away")
	}
}
