// SPDX-License-Identifier: GPL-3.0-or-later

package engine

import (
	"cmp"
	"iter"
	"slices"
	"time"

	"github.com/dtnd-ltp/dtnd-ltp/engine/internal/timing"
	"github.com/dtnd-ltp/dtnd-ltp/engine/segment"
	"github.com/dtnd-ltp/dtnd-ltp/internal/base/ranges"
)

// maxSpans bounds the ranges listed for one session.
const maxSpans = 128

// Status is the state of an engine at one moment.
type Status struct {
	Peers []PeerStatus
	// SendBytes and ReceiveBytes are what counts against the limits of those names.
	SendBytes, ReceiveBytes int64
	// Drops counts what was discarded, by reason.
	Drops map[string]uint64
}

// PeerStatus is the state of the link and the sessions with one peer.
type PeerStatus struct {
	ID                uint64
	Outbound, Inbound LinkStatus
	// Timeout is how long a segment waits for its answer.
	Timeout time.Duration
	// ReportsDue is when the last of the reports that are awaited should have come. It is
	// zero if no checkpoint's timer runs. Only [Core.Status] gives it, since it takes a search.
	ReportsDue time.Time
	// LastHeard is when a valid segment last came. It is zero if none has.
	LastHeard time.Time
	// SilentSince is when the peer ceased to answer, while it is taken to be away ([Peer.OutlastSilence]).
	SilentSince time.Time
	// ReturnRate is the bits per second at which answers have lately come, if they had to queue at the peer.
	ReturnRate int64
	// SegmentSize is the configured size, unless the path has been found to take less.
	SegmentSize int
	// Window is the bound on red bytes on their way, or zero if there is none.
	Window int64
	// Path is measured with [Peer.FindWindow]. It is zero until a report has come.
	Path PathStatus
	// Coding says whether data goes with parity now. It does not for a while after the peer was found to lack it.
	Coding bool
	// Loss is the share of first transmissions that reports have lately shown lost.
	Loss float64
	// Sending and Receiving count the open sessions.
	Sending, Receiving int
	// UnsentBytes await their first transmission.
	UnsentBytes int64
	Counters    Counters
}

// PathStatus is what reports have lately shown of the way to a peer.
type PathStatus struct {
	// Rate is the best rate of delivery, in bits per second.
	Rate int64
	// RoundTrip is the shortest time from a checkpoint to its report.
	RoundTrip time.Duration
	// Overrun says that the configured rate is more than the peer takes in, and that Rate is what it took.
	Overrun bool
}

// LinkStatus is the state of one direction of a link.
type LinkStatus struct {
	Up        bool
	Rate      int64
	LightTime time.Duration
}

// Counters count the traffic with one peer since the engine started.
type Counters struct {
	Sent               Traffic        `json:"sent"`
	Received           Traffic        `json:"received"`
	Transmissions      Outcomes       `json:"transmissions"`
	Receptions         Outcomes       `json:"receptions"`
	Events             Events         `json:"events"`
	Coding             CodingCounters `json:"coding"`
	RetransmittedBytes uint64         `json:"retransmitted_bytes"`
	DuplicateBytes     uint64         `json:"duplicate_bytes"` // received more than once
	Timeouts           uint64         `json:"timeouts"`        // of checkpoints, reports and cancels
	Copies             uint64         `json:"copies"`          // segments sent because of [Peer.Repeat]
}

// CodingCounters count the work of erasure coding ([Peer.Coding]).
type CodingCounters struct {
	// Groups of data segments were sent, with this much parity.
	Groups         uint64 `json:"groups"`
	ParitySegments uint64 `json:"parity_segments"`
	ParityBytes    uint64 `json:"parity_bytes"`
	// ParityReceived counts segments. From them RebuiltSegments were made, and FailedGroups had too few.
	ParityReceived  uint64 `json:"parity_received"`
	RebuiltSegments uint64 `json:"rebuilt_segments"`
	FailedGroups    uint64 `json:"failed_groups"`
}

// Events count what the procedures of RFC 5326 6 have met with.
type Events struct {
	RetransmittedSegments uint64 `json:"retransmitted_segments"`
	DuplicateSegments     uint64 `json:"duplicate_segments"`
	MiscoloredSegments    uint64 `json:"miscolored_segments"`
	// CheckpointRetries and ReportRetries are the timeouts of those two kinds.
	CheckpointRetries uint64 `json:"checkpoint_retries"`
	ReportRetries     uint64 `json:"report_retries"`
	// EarlyRetries are those of [Peer.EarlyRetries], which are no timeouts.
	EarlyRetries uint64 `json:"early_retries"`
	// OvertakenCheckpoints needed no report of their own, because a later one covered them.
	OvertakenCheckpoints uint64 `json:"overtaken_checkpoints"`
	// SplitReports counts the segments that reports took beyond their first.
	SplitReports uint64 `json:"split_reports"`
	// FilledReports and FilledRepairs were deferred, and their gaps filled meanwhile.
	FilledReports uint64 `json:"filled_reports"`
	FilledRepairs uint64 `json:"filled_repairs"`
	// IdleSessions were cancelled because the peer stopped working on them.
	IdleSessions uint64 `json:"idle_sessions"`
	// Silences are the times that the peer was taken to be away, and Probes the pings that asked whether it was.
	Silences uint64 `json:"silences"`
	Probes   uint64 `json:"probes"`
	// ReusedNumbers are the new blocks that came under the number of a closed session.
	ReusedNumbers uint64 `json:"reused_numbers"`
	// Pauses are the times that sending waited for the rate.
	Pauses uint64 `json:"pauses"`
}

// Traffic counts the segments in one direction.
type Traffic struct {
	Segments        uint64 `json:"segments"`
	Bytes           uint64 `json:"bytes"`
	RedSegments     uint64 `json:"red_segments"`
	GreenSegments   uint64 `json:"green_segments"`
	RedBytes        uint64 `json:"red_bytes"`
	GreenBytes      uint64 `json:"green_bytes"`
	Checkpoints     uint64 `json:"checkpoints"`
	Reports         uint64 `json:"reports"`
	ReportsWithGaps uint64 `json:"reports_with_gaps"`
	ReportAcks      uint64 `json:"report_acks"`
	Cancels         uint64 `json:"cancels"`
	CancelAcks      uint64 `json:"cancel_acks"`
}

// Outcomes count how sessions ended.
type Outcomes struct {
	Completed uint64 `json:"completed"`
	Cancelled uint64 `json:"cancelled"`
	// CancelledByPeer are those of the cancelled that the other end began.
	CancelledByPeer uint64 `json:"cancelled_by_peer"`
}

func (t *Traffic) count(s *segment.Segment, size int) {
	t.Segments++
	t.Bytes += uint64(size)
	switch {
	case s.Type.IsRed():
		t.RedSegments++
		t.RedBytes += uint64(len(s.Data))
		if s.Type.IsCheckpoint() {
			t.Checkpoints++
		}
	case s.Type.IsData():
		t.GreenSegments++
		t.GreenBytes += uint64(len(s.Data))
	case s.Type == segment.Report:
		t.Reports++
		if len(s.Claims) != 1 || s.Claims[0].Length != s.Upper-s.Lower {
			t.ReportsWithGaps++
		}
	case s.Type == segment.ReportAck:
		t.ReportAcks++
	case s.Type.IsCancel():
		t.Cancels++
	default:
		t.CancelAcks++
	}
}

// Status describes the engine and its peers.
func (c *Core) Status() Status {
	status := Status{SendBytes: c.sendBytes, ReceiveBytes: c.heldBytes(), Drops: map[string]uint64{}}
	for _, p := range c.sortedPeers() {
		if !p.retired {
			s := p.status()
			s.ReportsDue = c.time(p.reportsDue())
			status.Peers = append(status.Peers, s)
		}
	}
	for reason, drops := range c.drops {
		status.Drops[dropTexts[reason].name] = drops.count
	}
	return status
}

// Peer describes one peer, if it is configured.
func (c *Core) Peer(id uint64) (PeerStatus, bool) {
	p := c.configured(id)
	if p == nil {
		return PeerStatus{}, false
	}
	return p.status(), true
}

func (p *peer) status() PeerStatus {
	c := p.core
	status := PeerStatus{
		ID: p.ID, Outbound: p.outbound.status(), Inbound: p.inbound.status(),
		Timeout: p.timeout(), LastHeard: c.time(p.lastHeard), Loss: p.loss.measured(),
		ReturnRate: p.returning.measuredRate(c.now), SegmentSize: p.pathSize, Window: p.windowSize(),
		Sending: p.transmissions, Receiving: len(p.receptions), UnsentBytes: p.unsent, Counters: p.counters,
	}
	if status.Coding = p.symbolSize() > 0; status.Coding && p.encoder.channel.Symbols > 0 {
		status.Loss = p.encoder.channel.Loss // which reports no longer show
	}
	if f := p.finder; f != nil {
		status.Path = f.status()
	}
	if p.decoder != nil {
		status.Counters.Coding.FailedGroups = p.decoder.Failed
	}
	if p.away.silent {
		status.SilentSince = c.time(p.away.since)
	}
	return status
}

func (p *peer) reportsDue() (due instant) {
	for _, s := range p.signals {
		if _, isCheckpoint := s.purpose.(*checkpoint); isCheckpoint {
			due = max(due, s.deadline())
		}
	}
	return due
}

func (d *direction) status() LinkStatus {
	return LinkStatus{Up: d.up, Rate: d.rate, LightTime: d.lightTime}
}

// SessionStatus is the state of one open session.
type SessionStatus struct {
	ID      SessionID
	Peer    uint64
	Service uint64
	Sending bool
	Started time.Time
	// Length is the size of the block; for a reception it is zero until its end has arrived.
	Length uint64
	// Progress is how far the first transmission, or reception, has got.
	Progress uint64
	// Received lists the red data that has arrived or been acknowledged, and
	// Missing the gaps below it, as pairs of start and end. Long lists are cut short.
	Received, Missing [][2]uint64
	// Deadline is when the session's next timer runs out. It is zero if all are suspended, or none has started.
	Deadline time.Time
}

// Sessions describes the open sessions, oldest first, up to a number of them.
func (c *Core) Sessions(limit int) []SessionStatus {
	if limit <= 0 {
		return nil
	}
	// Only candidates are sorted, since a status page asks for a few of very many.
	var oldest []*session
	var newestKept *session
	cut := func() {
		if slices.SortFunc(oldest, byAge); len(oldest) > limit {
			oldest, newestKept = oldest[:limit], oldest[limit-1]
		}
	}
	consider := func(s *session) {
		if newestKept == nil || byAge(s, newestKept) < 0 {
			if oldest = append(oldest, s); len(oldest)/2 > limit {
				cut()
			}
		}
	}
	for t := range c.transmissions.all() {
		consider(&t.session)
	}
	for _, p := range c.peers {
		for _, r := range p.receptions {
			consider(&r.session)
		}
	}
	cut()
	var list []SessionStatus
	for _, s := range oldest {
		list = append(list, s.kind.status())
	}
	return list
}

func byAge(a, b *session) int {
	return cmp.Or(cmp.Compare(a.started, b.started), cmp.Compare(a.id.Originator, b.id.Originator), cmp.Compare(a.id.Number, b.id.Number))
}

func (s *session) describe(have *ranges.Set) SessionStatus {
	return SessionStatus{
		ID: s.id, Peer: s.peer.ID, Service: s.service, Started: s.peer.core.time(s.started),
		Received: spans(have.All()), Missing: spans(have.Gaps(0, have.End())),
	}
}

func spans(all iter.Seq[ranges.Range]) (list [][2]uint64) {
	for r := range all {
		if list = append(list, [2]uint64{r.Start, r.End}); len(list) == maxSpans {
			break
		}
	}
	return list
}

func (t *transmission) status() SessionStatus {
	status, next := t.describe(&t.acknowledged), t.Deadline()
	for _, cp := range t.checkpoints.all() {
		next = timing.Earlier(next, cp.deadline())
	}
	for _, r := range t.repairs {
		next = timing.Earlier(next, r.Deadline())
	}
	if p := t.peer; p.away.holdsData() {
		next = timing.Earlier(next, p.away.Deadline())
	}
	if f := t.peer.finder; f != nil {
		next = timing.Earlier(next, f.pause.Deadline())
	}
	if e := t.peer.encoder; e != nil {
		next = timing.Earlier(next, e.Deadline())
	}
	status.Sending, status.Length, status.Progress, status.Deadline = true, t.size, t.sent, t.peer.core.time(next)
	return status
}

func (r *reception) status() SessionStatus {
	status, next := r.describe(&r.red.have), timing.Earlier(r.Deadline(), r.deferral.Deadline())
	for _, rs := range r.reports {
		next = timing.Earlier(next, rs.deadline())
	}
	status.Length, status.Progress, status.Deadline = r.length, max(r.red.have.End(), r.green.End()), r.peer.core.time(next)
	return status
}
