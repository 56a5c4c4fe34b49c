// SPDX-License-Identifier: GPL-3.0-or-later

package enginetest

import (
	"bytes"
	"math/rand/v2"
	"slices"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/dtnd-ltp/dtnd-ltp/engine"
	"github.com/dtnd-ltp/dtnd-ltp/internal/base/agenda"
	"github.com/dtnd-ltp/dtnd-ltp/internal/store"
	"github.com/dtnd-ltp/dtnd-ltp/internal/testkit/storetest"
	"github.com/dtnd-ltp/dtnd-ltp/link"
)

// CommitTime is how long a journal takes to make changes durable.
const CommitTime = 50 * time.Millisecond

// Notice is an indication that a client was given. With a journal, it is given once it is durable.
type Notice struct {
	engine.Indication
	At     time.Duration // since the start
	Bytes  []byte
	ticket uint64
}

// Node is one engine of a rig.
type Node struct {
	Core    *engine.Core
	Config  engine.Config
	Medium  *storetest.Medium // nil without a journal
	Sent    []Sent
	Notices []Notice
	// Client, unless nil, runs at every step, and returns when it must run next.
	Client func(now time.Time) time.Time

	rig   *Rig
	name  string
	other *Node
	fates map[engine.SessionID]bool

	store    *store.Store
	batch    *store.Batch
	commitAt time.Time
	unsynced []Notice
}

func (r *Rig) newNode(name string, id, peer uint64, change func(*engine.Config)) *Node {
	n := &Node{rig: r, name: name, fates: map[engine.SessionID]bool{}}
	n.Config = engine.Config{ID: id, Peers: []engine.Peer{r.options.Peer}, Limits: r.options.Limits}
	if n.Config.Peers[0].ID = peer; change != nil {
		change(&n.Config)
	}
	if r.options.Durable {
		n.Medium = storetest.New()
	}
	n.Restart()
	return n
}

// Restart cuts the power, and starts the engine again from what was durable, if anything.
func (n *Node) Restart() {
	r := n.rig
	r.t.Helper()
	var journal engine.Journal
	var err error
	if n.Medium != nil {
		n.Medium = n.Medium.PowerCut()
		n.store, err = store.New(n.Medium)
		require.NoError(r.t, err)
		journal, n.batch, n.commitAt, n.unsynced = n.store, nil, time.Time{}, nil
	}
	n.Core, err = engine.NewCore(r.now, n.Config, rand.NewPCG(r.random.Uint64(), 0), journal)
	require.NoError(r.t, err)
	n.Core.Register(Service)
}

// Send requests a block of the [Pattern] with a red and a green part.
func (n *Node) Send(red, green int) engine.SessionID {
	n.rig.t.Helper()
	return n.Transmit(engine.Request{Service: Service, Data: engine.NewData(Pattern(0, uint64(red+green))), GreenLength: int64(green)})
}

// Transmit makes a request, addressed to the other engine.
func (n *Node) Transmit(request engine.Request) engine.SessionID {
	r := n.rig
	r.t.Helper()
	request.Peer = n.other.Config.ID
	id, err := n.Core.Transmit(r.now, request)
	require.NoError(r.t, err)
	r.blocks[id], err = request.Data.Bytes()
	require.NoError(r.t, err)
	return id
}

// Cancel is a client's request to cancel its end of a session.
func (n *Node) Cancel(id engine.SessionID) {
	n.rig.t.Helper()
	cancel := n.Core.CancelReception
	if id.Originator == n.Config.ID {
		cancel = n.Core.CancelTransmission
	}
	require.NoError(n.rig.t, cancel(n.rig.now, id))
}

// Cue gives a cue about the other engine.
func (n *Node) Cue(cue engine.Cue) {
	n.rig.t.Helper()
	cue.Peer = n.other.Config.ID
	require.NoError(n.rig.t, n.Core.Cue(n.rig.now, cue))
}

// Transmits tells both engines whether this one transmits.
func (n *Node) Transmits(up bool) {
	n.rig.t.Helper()
	n.Cue(engine.Cue{Direction: engine.Outbound, Up: up})
	n.other.Cue(engine.Cue{Direction: engine.Inbound, Up: up})
}

// Configure changes how the engine sees the other.
func (n *Node) Configure(change func(*engine.Peer)) {
	n.rig.t.Helper()
	change(&n.Config.Peers[0])
	require.NoError(n.rig.t, n.Core.SetPeers(n.rig.now, n.Config.Peers))
}

// Peer returns the state of the link with the other engine.
func (n *Node) Peer() engine.PeerStatus {
	status, _ := n.Core.Peer(n.other.Config.ID)
	return status
}

// Drops returns how much was dropped for a reason.
func (n *Node) Drops(reason string) int { return int(n.Core.Status().Drops[reason]) }

// Given returns the notices of one kind.
func (n *Node) Given(kind engine.Kind) []Notice {
	return slices.DeleteFunc(slices.Clone(n.Notices), func(notice Notice) bool { return notice.Kind != kind })
}

// act is the driver of the package documentation of engine.
func (n *Node) act() (next time.Time) {
	now := n.rig.now
	n.finishCommit()
	if n.Client != nil {
		next = n.Client(now)
	}
	n.Core.Advance(now)
	n.takeIndications()
	for n.send() {
		n.takeIndications()
	}
	n.takeIndications()
	if n.store != nil && n.batch == nil && n.store.Pending() {
		n.Core.Persist()
		n.batch, n.commitAt = n.store.Seal(), now.Add(CommitTime)
	}
	return agenda.Earliest(next, agenda.Earliest(n.commitAt, n.Core.Deadline()))
}

func (n *Node) finishCommit() {
	if n.batch == nil || n.commitAt.After(n.rig.now) {
		return
	}
	n.batch.Write()
	n.store.Finish()
	n.batch, n.commitAt = nil, time.Time{}
	for ; len(n.unsynced) > 0 && n.unsynced[0].ticket <= n.store.Durable(); n.unsynced = n.unsynced[1:] {
		n.give(n.unsynced[0])
	}
}

func (n *Node) takeIndications() {
	for i, ok := n.Core.Indication(); ok; i, ok = n.Core.Indication() {
		data, err := i.Data.Bytes()
		require.NoError(n.rig.t, err)
		if notice := (Notice{Indication: i, Bytes: bytes.Clone(data)}); n.store == nil {
			n.give(notice)
		} else {
			notice.ticket = n.store.Ticket()
			n.unsynced = append(n.unsynced, notice)
		}
	}
}

func (n *Node) give(notice Notice) {
	r := n.rig
	notice.At = r.Elapsed()
	from, to := uint64(notice.Offset), uint64(notice.Offset)+uint64(len(notice.Bytes))
	want := Pattern(from, to)
	if block := r.blocks[notice.Session]; uint64(len(block)) >= to {
		want = block[from:to]
	}
	r.check(bytes.Equal(want, notice.Bytes), "a notice has other bytes than were sent")
	switch notice.Kind {
	case engine.RedPartReceived, engine.TransmissionCompleted, engine.TransmissionCancelled:
		require.False(r.t, n.fates[notice.Session], "%v is the second fate of %v", notice.Kind, notice.Session)
		n.fates[notice.Session] = true
	}
	n.Notices = append(n.Notices, notice)
	r.trace.notice(n, notice)
}

func (n *Node) send() (sent bool) {
	r := n.rig
	var via link.Link
	if len(n.Config.Peers) > 0 {
		via = n.Config.Peers[0].Link
	}
	for _, train := range n.Core.Poll(r.now, via) {
		r.check(n.Peer().Outbound.Up, "a segment was sent on a link that is down")
		for encoded := range train.Segments() {
			s := Sent{From: n, At: r.Elapsed(), Bytes: bytes.Clone(encoded)}
			size, err := s.Parse(s.Bytes)
			r.check(err == nil && size == len(encoded), "a segment is malformed")
			r.check(size <= n.Config.Peers[0].SegmentSize, "a segment is too long")
			r.carry(s)
			sent = true
		}
	}
	return sent
}

func (n *Node) checkEmpty() {
	t := n.rig.t
	t.Helper()
	status := n.Core.Status()
	require.Empty(t, n.Core.Sessions(1), "%s has a session with no timer", n.name)
	require.Zero(t, status.SendBytes, "%s holds bytes to send", n.name)
	require.Zero(t, status.ReceiveBytes, "%s holds received bytes", n.name)
	require.Zero(t, n.Peer().UnsentBytes)
}
