// SPDX-License-Identifier: GPL-3.0-or-later

package engine

import (
	"cmp"
	"errors"
	"fmt"
	"math"
	"time"

	"github.com/sirupsen/logrus"

	"github.com/dtnd-ltp/dtnd-ltp/engine/auth"
	"github.com/dtnd-ltp/dtnd-ltp/engine/segment"
	"github.com/dtnd-ltp/dtnd-ltp/link"
)

// Unlimited is the rate of a link that is not paced.
const Unlimited = math.MaxInt64

// The range of [Peer.SegmentSize]. The lower end leaves room for the longest header and one claim.
const (
	MinSegmentSize = 100
	MaxSegmentSize = 65507
)

const (
	defaultRetries = 20
	// maxBytes keeps sums of sizes far from overflow.
	maxBytes = 1 << 60
)

// maxDelay keeps sums of light times and retry periods far from overflow.
const maxDelay = 30 * 24 * time.Hour

// Config is the management information of an engine (CCSDS 734.1 annex C).
// Throughout, a zero field takes the default that its comment gives.
type Config struct {
	// ID is the local engine ID.
	ID     uint64
	Peers  []Peer
	Limits Limits
	// Logger takes warnings about dropped input, at a limited rate. Default: none.
	Logger logrus.FieldLogger
	// ReturnBlocks gives the block with the notice of its completion, as with that of a cancellation.
	ReturnBlocks bool
}

// Limits bound the retries and the resources of an engine.
type Limits struct {
	// CheckpointRetries, ReportRetries and CancelRetries are how often one
	// segment is sent again (RFC 5326 6.7, 6.8, 6.16). Defaults: 20, 20 and 10.
	CheckpointRetries int
	ReportRetries     int
	CancelRetries     int
	// ReceptionProblems bounds the report segments that one session issues
	// (6.11), and TransmissionProblems those that it repairs (6.13). Default: 1,048,576.
	ReceptionProblems    int
	TransmissionProblems int
	// Cycles bounds the rounds of retransmission in a session (6.22). Default: 100.
	Cycles int

	// BlockSize is the largest block sent or received. Default: 64 GiB.
	BlockSize int64
	// Sessions bounds the open sessions with one peer, in each direction. Default: 1,048,576.
	Sessions int
	// Pieces bounds the separate stretches of data that one session receives. Default: 4,194,304.
	// The pieces and reports of all sessions together may take 256 bytes of memory for each, and at least 16 MiB.
	Pieces int
	// ReceiveBytes and SendBytes bound the data held for reception and for
	// sending. Default: 1 TiB each with a store, and 4 GiB without.
	ReceiveBytes int64
	SendBytes    int64
}

// Peer describes a remote engine.
type Peer struct {
	ID uint64
	// Link carries the peer's segments. Default: the engine's own link.
	Link link.Link
	// SegmentSize is the largest encoded segment, with headers and trailers. Default: 1400.
	SegmentSize int
	// Rate is the bits of segments sent per second, unless a cue gives
	// another. Default: 100 Mbit/s. InboundRate is the peer's (default: the
	// same), which only the timers need.
	Rate, InboundRate int64
	// LightTime is the one-way delay to the peer, and InboundLightTime the
	// delay from it (default: the same; negative for none), unless a cue gives others.
	LightTime        time.Duration
	InboundLightTime time.Duration
	// Margin allows for queuing and processing here (default: 2 s), and
	// RemoteMargin at the peer (default: the same).
	Margin       time.Duration
	RemoteMargin time.Duration
	// Down has both directions start down, and wait for a [Cue].
	Down bool

	// ReorderDelay is how long a report with gaps, and the retransmission that
	// it asks for, wait for late segments. Default: 10 ms; negative for none.
	ReorderDelay time.Duration
	// IdleTimeout is how long a session may wait for the peer, with the link
	// up, before it is cancelled; closed sessions are remembered as long.
	// Default: the time that all retries of a segment take, and at least 2 min;
	// a session waits up to eight times that while the peer is heard in others.
	IdleTimeout time.Duration
	// Window bounds the red bytes on their way to the peer. Default: 3 MiB while
	// the link has an unlimited rate and no light time, and otherwise no bound.
	Window int64
	// FindWindow replaces that default while the rate is unlimited and the light
	// times add up to at most a second. The window then follows the delivery rate
	// and the round trip that reports show, and red data is paced over the round trip.
	// A rate that is configured or cued is kept, and [PathStatus] tells if a configured one is too high.
	FindWindow bool
	// CheckpointEvery is the red bytes between discretionary checkpoints.
	// Default: a quarter of the window, if there is one, or else with
	// OutlastSilence a minute at the rate; negative for none.
	CheckpointEvery int64
	// EarlyRetries is how often a checkpoint is sent again without waiting for its
	// timeout, once the peer has answered a later one. They count against no limit.
	// Default: 2 if there is a window, and otherwise none; negative for none.
	EarlyRetries int
	// Repeat spends idle link time on copies that save round trips.
	Repeat Repeat

	// Coding sends parity with the data, from which a peer that is this engine
	// too rebuilds what was lost without asking. CodingLoss is the share of
	// segments taken to be lost until the peer has measured it. Default: 0.1.
	Coding     bool
	CodingLoss float64

	// OutlastSilence takes a peer that does not answer to be away, as in an outage
	// that no cue announced. Its sessions are kept and spend no retries, and it is
	// sent only small probes until it answers. Without it, the retry limits cancel them.
	OutlastSilence bool
	// ConfirmWhole asks for one report of the whole red part when several cover it
	// only together, since a receiver without a store may have restarted between them.
	ConfirmWhole bool
	// AnnounceLength puts the length of a block that takes over a minute in a
	// header extension, so that a receiver can refuse it at once.
	AnnounceLength bool
	// ReusesNumbers is for a peer that counts sessions from 1 after each restart. A
	// block whose data pauses then takes a round trip more, to show that it is all one.
	ReusesNumbers bool

	// Auth says which segments are signed and verified (RFC 5327).
	Auth auth.Policy
	// Header and Trailer are extensions to put on every segment.
	Header, Trailer []segment.Extension
}

// Repeat is the set of segments that may be sent more than once before they are missed.
type Repeat uint8

// The members of a [Repeat].
const (
	RepeatCheckpoints Repeat = 1 << iota
	RepeatReports
	RepeatRepairs
	RepeatAll = RepeatCheckpoints | RepeatReports | RepeatRepairs
)

func (l Limits) withDefaults(durable bool) (Limits, error) {
	if min(l.CheckpointRetries, l.ReportRetries, l.CancelRetries, l.ReceptionProblems, l.TransmissionProblems, l.Cycles, l.Sessions, l.Pieces) < 0 ||
		min(l.BlockSize, l.ReceiveBytes, l.SendBytes) < 0 {
		return l, errors.New("a limit is negative")
	}
	held := int64(4 << 30)
	if durable {
		held = 1 << 40
	}
	return Limits{
		CheckpointRetries:    cmp.Or(l.CheckpointRetries, defaultRetries),
		ReportRetries:        cmp.Or(l.ReportRetries, defaultRetries),
		CancelRetries:        cmp.Or(l.CancelRetries, 10),
		ReceptionProblems:    cmp.Or(l.ReceptionProblems, 1<<20),
		TransmissionProblems: cmp.Or(l.TransmissionProblems, 1<<20),
		Cycles:               cmp.Or(l.Cycles, 100),
		BlockSize:            min(maxBytes, cmp.Or(l.BlockSize, 64<<30)),
		Sessions:             cmp.Or(l.Sessions, 1<<20),
		Pieces:               cmp.Or(l.Pieces, 4<<20),
		ReceiveBytes:         min(maxBytes, cmp.Or(l.ReceiveBytes, held)),
		SendBytes:            min(maxBytes, cmp.Or(l.SendBytes, held)),
	}, nil
}

func (p Peer) withDefaults() (Peer, error) {
	p.SegmentSize = cmp.Or(p.SegmentSize, 1400)
	p.Rate = cmp.Or(p.Rate, 100e6)
	p.InboundRate = cmp.Or(p.InboundRate, p.Rate)
	p.InboundLightTime = max(0, cmp.Or(p.InboundLightTime, p.LightTime))
	p.Margin = cmp.Or(p.Margin, 2*time.Second)
	p.RemoteMargin = cmp.Or(p.RemoteMargin, p.Margin)
	p.ReorderDelay = max(0, cmp.Or(p.ReorderDelay, 10*time.Millisecond))
	switch {
	case p.ID == link.UnknownPeer:
		return p, errors.New("this engine ID is reserved")
	case p.SegmentSize < MinSegmentSize || p.SegmentSize > MaxSegmentSize:
		return p, fmt.Errorf("segment size %d is not between %d and %d", p.SegmentSize, MinSegmentSize, MaxSegmentSize)
	case min(p.Rate, p.InboundRate, p.Window) < 0:
		return p, errors.New("the rate or the window is negative")
	case !(p.CodingLoss >= 0 && p.CodingLoss < 1):
		return p, errors.New("the loss for coding is not a share below 100%")
	case min(p.LightTime, p.Margin, p.RemoteMargin, p.IdleTimeout) < 0:
		return p, errors.New("a light time, margin or timeout is negative")
	case max(p.LightTime, p.InboundLightTime, p.Margin, p.RemoteMargin, p.ReorderDelay, p.IdleTimeout) > maxDelay:
		return p, errors.New("a light time, margin or timeout is longer than 30 days")
	}
	return p, nil
}

// Validate reports what is wrong with the peer's settings, if anything.
func (p Peer) Validate() error {
	_, err := newSettings(p)
	return err
}
