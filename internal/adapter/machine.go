// SPDX-License-Identifier: GPL-3.0-or-later

package adapter

import (
	"errors"
	"math/rand/v2"
	"time"

	"github.com/sirupsen/logrus"

	"github.com/dtnd-ltp/dtnd-ltp/engine"
	"github.com/dtnd-ltp/dtnd-ltp/internal/base/agenda"
	"github.com/dtnd-ltp/dtnd-ltp/internal/base/deque"
	"github.com/dtnd-ltp/dtnd-ltp/internal/base/throttle"
	"github.com/dtnd-ltp/dtnd-ltp/internal/bundle"
	"github.com/dtnd-ltp/dtnd-ltp/internal/convergence"
	"github.com/dtnd-ltp/dtnd-ltp/internal/ledger"
	"github.com/dtnd-ltp/dtnd-ltp/internal/store"
	"github.com/dtnd-ltp/dtnd-ltp/linkcue"
	"github.com/dtnd-ltp/dtnd-ltp/sda"
)

const (
	// BundleService is the client service ID of the Bundle Protocol (RFC 7116).
	BundleService = 1
	// wrappedService is the one that has been proposed to CCSDS for BPv7 bundles in CBOR byte strings.
	wrappedService = 4
)

// Config is what cannot change while a machine runs.
type Config struct {
	Node   bundle.EID
	Engine uint64
	Limits engine.Limits
	// RefuseGreen drops green data, which is otherwise delivered if its block arrives whole.
	RefuseGreen bool
	Log         logrus.FieldLogger
	// Ended, unless nil, is told how each bundle ended: with nil if the peer acknowledged it.
	Ended func(id uint64, err error)
}

// Topology is what can.
type Topology struct {
	Peers     []Peer
	Timetable linkcue.Timetable
}

// Peer is a neighbouring node and its engine.
type Peer struct {
	engine.Peer
	Node bundle.EID
	// Service is the client service ID of its bundles, and Wrapped puts each in a CBOR byte string.
	Service     uint64
	Wrapped     bool
	Aggregation sda.Settings
	// Quirks, unless nil, are avoided in each bundle as it leaves.
	Quirks *bundle.Quirks
	// MaxBundle, unless zero, is the size of the largest bundle that it takes.
	MaxBundle int64
	// OneWay has its blocks sent green, since it can never answer.
	OneWay bool
}

// Machine is the whole stack below a bundle agent, as a driver.Machine and a convergence.Layer.
type Machine struct {
	*engine.Core
	config  Config
	store   *store.Store
	history *ledger.History

	topology Topology
	schedule linkcue.Schedule
	changes  uint64 // counts the changes to peers and links

	outboxes    map[uint64]*outbox
	queuedBytes int64
	active      deque.Deque[*outbox] // have something to do now
	afterCommit []*outbox
	committed   uint64
	timed       agenda.Agenda[*outbox]
	follower    func(convergence.Outcome)
	recalls     recalls
	discarding  map[engine.SessionID]bool
	picks       map[engine.SessionID]pick        // the sessions that are being broken up for an operator
	retained    map[engine.SessionID]engine.Data // the blocks that lie in a pool's memory

	inbox      *store.Queue
	aside      *store.Queue
	unusable   unusables
	shortened  []*Block
	greens     greens
	agentBytes int64
	counters   Counters

	warnings struct{ cancelled, failed, invalid, green, doubtful throttle.Throttle }
}

// New resumes whatever the store holds.
func New(now time.Time, config Config, topology Topology, s *store.Store, random rand.Source) (_ *Machine, err error) {
	m := &Machine{
		config: config, store: s, history: ledger.NewHistory(config.Log),
		outboxes: map[uint64]*outbox{}, picks: map[engine.SessionID]pick{},
		discarding: map[engine.SessionID]bool{}, retained: map[engine.SessionID]engine.Data{},
	}
	if m.inbox, err = s.Queue(inboxName, nil); err != nil {
		return nil, err
	}
	// These may commit, so they come before the engine: the end of a session that it
	// cancels as it resumes must share a commit with the return of its bundles to their queue.
	if err := errors.Join(m.openAside(), m.openUnusable()); err != nil {
		return nil, err
	}
	var journal engine.Journal
	if s.Persistent() {
		journal = s
	}
	if m.Core, err = engine.NewCore(now, engine.Config{
		ID: config.Engine, Peers: topology.enginePeers(), Limits: config.Limits, Logger: config.Log, ReturnBlocks: true,
	}, random, journal); err != nil {
		return nil, err
	}
	m.greens.blocks = map[engine.SessionID]*greenBlock{}
	m.greens.limit = min(maxGreenBytes, m.Limits().ReceiveBytes/4)
	if err := errors.Join(m.openRecalls(), m.openTails()); err != nil {
		return nil, err
	}
	if err := m.openStoredOutboxes(); err != nil {
		return nil, err
	}
	return m, errors.Join(m.findStrays(), m.SetTopology(now, topology))
}

func (t Topology) enginePeers() (peers []engine.Peer) {
	for _, p := range t.Peers {
		p.Down = true // until the schedule's first cue
		peers = append(peers, p.Peer)
	}
	return peers
}

// SetTopology replaces the peers and the timetable, or changes nothing. Open sessions go on.
func (m *Machine) SetTopology(now time.Time, t Topology) error {
	var ids []uint64
	for _, p := range t.Peers {
		if _, err := m.outbox(p.ID); err != nil {
			return err
		}
		ids = append(ids, p.ID)
	}
	if err := m.SetPeers(now, t.enginePeers()); err != nil {
		return err
	}
	for _, service := range [...]uint64{BundleService, sda.ServiceID, wrappedService} {
		m.Register(service)
	}
	for _, p := range t.Peers {
		m.Register(p.Service)
		m.outboxes[p.ID].configure(p)
	}
	for _, p := range m.topology.Peers {
		m.outboxes[p.ID].activate() // in case it is gone
	}
	m.topology = t
	m.schedule.Set(now, ids, t.Timetable)
	m.changes++
	m.applyCues(now)
	return nil
}

// Node returns the local node's ID.
func (m *Machine) Node() bundle.EID { return m.config.Node }

// Log returns the logger.
func (m *Machine) Log() logrus.FieldLogger { return m.config.Log }

// Store returns the store, in which an agent may keep queues of its own.
func (m *Machine) Store() *store.Store { return m.store }

// History returns the record of how bundles ended, which an agent and other layers share. The machine gives it its steps.
func (m *Machine) History() *ledger.History { return m.history }

// Override puts an operator's cue before the plan's.
func (m *Machine) Override(now time.Time, peer uint64, direction engine.Direction, o linkcue.Override) error {
	m.changes++ // even if the link stays as it is for now
	return m.schedule.Override(now, peer, direction, o)
}

// ClockStepped has the contacts follow the corrected clock, while timers go on as they were.
func (m *Machine) ClockStepped(now time.Time, by time.Duration) {
	m.Core.ClockStepped(now, by)
	for _, p := range m.topology.Peers {
		m.outboxes[p.ID].flush()
	}
}

// Step does all that is due, and returns when to call it next.
func (m *Machine) Step(now time.Time) time.Time {
	m.applyCues(now) // first, so that a timer is suspended before it can run out
	m.Advance(now)
	for o, ok := m.timed.Due(now); ok; o, ok = m.timed.Due(now) {
		o.activate()
	}
	if durable := m.store.Durable(); durable != m.committed {
		for _, o := range m.afterCommit {
			o.awaitsCommit = false
			o.activate()
		}
		m.committed, m.afterCommit = durable, m.afterCommit[:0]
	}
	for m.takeIndications(now); m.active.Len() > 0; m.takeIndications(now) {
		m.active.Pop().pump(now)
	}
	m.checkGreens(now)
	m.SetHeldBytes(heldBy(m.inbox) + heldBy(m.aside) + heldBy(m.unusable.queue) + m.greens.size + m.agentBytes)
	return agenda.Earliest(m.Deadline(), m.schedule.Deadline(), m.timed.Next(), m.greens.checks.Next(), m.history.Step(now))
}

func (m *Machine) applyCues(now time.Time) {
	for cue := range m.schedule.Due(now) {
		log := m.config.Log.WithField("peer", cue.Peer)
		if err := m.Cue(now, cue); err != nil {
			log.WithError(err).Error("Cannot follow the contact plan")
			continue
		}
		if m.topology.Timetable != nil || !cue.Up {
			log.WithField("direction", directionNames[cue.Direction]).Info(linkMessages[cue.Up])
		}
		m.outboxes[cue.Peer].activate()
		m.changes++
	}
}

var (
	directionNames = map[engine.Direction]string{engine.Outbound: "outbound", engine.Inbound: "inbound"}
	linkMessages   = map[bool]string{true: "Link up", false: "Link down"}
)

func (m *Machine) takeIndications(now time.Time) {
	for i, ok := m.Indication(); ok; i, ok = m.Indication() {
		switch i.Kind {
		case engine.RedPartReceived:
			m.receiveRed(now, i)
		case engine.GreenSegmentArrived:
			m.receiveGreen(now, i)
		case engine.ReceptionStarted, engine.ReceptionCancelled: // a number that is used again starts another block
			m.abandonGreen(now, i.Session)
		case engine.TransmissionCompleted, engine.TransmissionCancelled:
			m.conclude(now, i)
		case engine.InitialTransmissionCompleted:
			if o := m.outboxes[i.Peer]; o != nil {
				o.sent(i.Session)
			}
		}
	}
}

// Persist stages the state that has changed since the last commit.
func (m *Machine) Persist() {
	m.Core.Persist()
	m.persistReleases()
	m.history.Persist()
}
