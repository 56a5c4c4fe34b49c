// SPDX-License-Identifier: GPL-3.0-or-later

package sim

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"math"
	"math/rand/v2"
	"time"

	"github.com/sirupsen/logrus"

	"github.com/dtnd-ltp/dtnd-ltp/contactplan"
	"github.com/dtnd-ltp/dtnd-ltp/engine"
	"github.com/dtnd-ltp/dtnd-ltp/internal/adapter"
	"github.com/dtnd-ltp/dtnd-ltp/internal/base/rope"
	"github.com/dtnd-ltp/dtnd-ltp/internal/bundle"
	"github.com/dtnd-ltp/dtnd-ltp/internal/convergence"
	"github.com/dtnd-ltp/dtnd-ltp/internal/lab/emulator"
	"github.com/dtnd-ltp/dtnd-ltp/internal/store"
	"github.com/dtnd-ltp/dtnd-ltp/linkcue"
)

const (
	maxBundles = 5_000_000
	// payloadPiece is the random data of which every payload is made, so that a large transfer takes little memory.
	payloadPiece = 1 << 20
)

// Transfer is a run in which one node has a backlog for the other.
type Transfer struct {
	Start            time.Time
	Size, BundleSize int64
	// Lifetime is that of the bundles, and so the longest that a run can last.
	Lifetime time.Duration
	// Peer holds the rate and light time of the link, and the margin, segment size, repeats and coding of both ends.
	Peer engine.Peer
	// OneWay has the receiver never transmit, and the sender know that.
	OneWay bool
	// BackRate, unless zero, is the rate of the receiver.
	BackRate int64
	// AggregationSize is zero for blocks that grow to suit the return link.
	AggregationSize int64
	// Loss and Burst hold both ways.
	Loss, Burst float64
	// Plan, unless nil, has the contacts between the nodes From and To that they
	// believe in. Actual, unless nil, has those that happen instead.
	Plan, Actual *contactplan.Plan
	From, To     uint64
	Seed         uint64
	// Sent, unless nil, sees each segment.
	Sent func(back bool, segment []byte, fate emulator.Fate)
}

// Result is what a transfer came to. Times count from its start.
type Result struct {
	Bundles        int   `json:"bundles"`
	Delivered      int   `json:"delivered"`
	DeliveredBytes int64 `json:"delivered_bytes"`
	// DeliverySeconds ends with the last delivery, and SimulatedSeconds when the last session has closed.
	DeliverySeconds  float64 `json:"delivery_seconds"`
	SimulatedSeconds float64 `json:"simulated_seconds"`
	// Goodput is over DeliverySeconds. SustainedGoodput is over the middle half
	// of the deliveries, which leaves out the first light time and the last repairs.
	// It counts no more than the data that crossed the link in that time.
	Goodput          float64 `json:"goodput_bits_per_second"`
	SustainedGoodput float64 `json:"sustained_goodput_bits_per_second"`
	// BytesOnLink counts every segment, both ways, and BytesBack those of the receiver.
	BytesOnLink        uint64 `json:"bytes_on_link"`
	BytesBack          uint64 `json:"bytes_back"`
	RetransmittedBytes uint64 `json:"retransmitted_bytes"`
	ParityBytes        uint64 `json:"parity_bytes"`
	RebuiltSegments    uint64 `json:"rebuilt_segments"`
	Copies             uint64 `json:"copies"`
	Timeouts           uint64 `json:"timeouts"`
	CancelledSessions  uint64 `json:"cancelled_sessions"`
	// Duplicates are bundles that arrived again, and Silences the times that a node took the other to be away.
	Duplicates int    `json:"duplicates"`
	Silences   uint64 `json:"silences"`
}

// transferRun is a transfer under way.
type transferRun struct {
	Transfer
	world      *World
	timetable  linkcue.Timetable
	result     Result
	arrived    []bool
	deliveries []delivery
	ended      int
	endedAt    time.Time // parity may follow that
	failure    error
	parsed     bundle.Bundle
}

// delivery is the arrival of a bundle, with how much had arrived by then.
type delivery struct {
	at time.Time
	// The payload is of whole bundles, the data of segments that were received or rebuilt, and carried is all that the link brought.
	payload, data, carried int64
}

// Run simulates the transfer until it is over, or the plan leaves no way to go on.
func (t Transfer) Run(ctx context.Context) (Result, error) {
	r := &transferRun{Transfer: t}
	if err := r.build(); err != nil {
		return Result{}, err
	}
	if err := r.submit(); err != nil {
		return Result{}, err
	}
	for steps := 0; r.failure == nil; steps++ {
		next := r.world.Next()
		if next.IsZero() || steps%64 == 0 && ctx.Err() != nil || r.over() {
			break
		}
		r.world.Advance(next)
	}
	return r.summarize(), cmp.Or(ctx.Err(), r.failure)
}

func (r *transferRun) build() error {
	for _, plan := range []*contactplan.Plan{r.Plan, r.Actual} {
		if plan == nil {
			continue
		}
		if r.timetable = plan.Timetable(r.From); len(r.timetable[r.To].Outbound.Upcoming(r.Start)) == 0 {
			return fmt.Errorf("the plan has no contact from node %d to node %d after the start", r.From, r.To)
		}
	}
	forth, back := r.Peer.Rate, cmp.Or(r.BackRate, r.Peer.Rate)
	conditions := [2]emulator.Conditions{r.conditions(forth), r.conditions(back)}
	if r.OneWay {
		conditions[1].Loss = 1
	}
	if err := conditions[0].Validate(); err != nil {
		return err
	}
	nodes := [2]*Node{r.node(r.From, r.To, forth, back), r.node(r.To, r.From, back, forth)}
	nodes[0].Config.Ended = func(uint64, error) { r.ended, r.endedAt = r.ended+1, r.world.Now }
	r.world = NewWorld(r.Start, nodes, conditions, r.timetable, r.Seed)
	if r.Sent != nil {
		r.world.Sent = func(from *Node, segment []byte, fate emulator.Fate) { r.Sent(from == nodes[1], segment, fate) }
	}
	return cmp.Or(nodes[0].Start(store.Memory(), r.Seed), nodes[1].Start(store.Memory(), r.Seed))
}

func (r *transferRun) conditions(rate int64) emulator.Conditions {
	c := emulator.Conditions{Delay: r.Peer.LightTime, Loss: r.Loss, Burst: r.Burst}
	if rate != engine.Unlimited {
		c.BitsPerSecond = uint64(rate)
	}
	return c
}

func (r *transferRun) node(local, remote uint64, rate, inboundRate int64) *Node {
	const noLimit = math.MaxInt64 / 4
	peer, given := DefaultPeer(remote), r.Peer
	peer.Rate, peer.InboundRate, peer.Aggregation.Size = rate, inboundRate, r.AggregationSize
	peer.LightTime, peer.Margin, peer.SegmentSize, peer.Repeat = given.LightTime, given.Margin, given.SegmentSize, given.Repeat
	peer.Coding, peer.CodingLoss, peer.OneWay = given.Coding, given.CodingLoss, r.OneWay
	n := &Node{
		Config: adapter.Config{
			Node: bundle.IPN(local, 0), Engine: local, Log: &logrus.Logger{Out: io.Discard},
			Limits: engine.Limits{SendBytes: noLimit, ReceiveBytes: noLimit},
		},
		Topology: adapter.Topology{Peers: []adapter.Peer{peer}}, Deliver: r.deliver,
	}
	if r.Plan != nil {
		n.Topology.Timetable = r.Plan.Timetable(local)
	}
	return n
}

func (r *transferRun) submit() error {
	if r.Size <= 0 || r.BundleSize <= 0 {
		return errors.New("the size and the bundle size must be above zero")
	}
	count := (r.Size-1)/r.BundleSize + 1
	if count > maxBundles {
		return fmt.Errorf("%d bundles are more than the %d that a run can hold: make them larger", count, maxBundles)
	}

	r.result.Bundles, r.arrived = int(count), make([]bool, count)
	payload, sender := r.payload(), r.world.Nodes[0]
	for i := range count {
		data, err := bundle.New(bundle.Primary{
			Source: bundle.IPN(r.From, 1), Destination: bundle.IPN(r.To, 1),
			Created: bundle.TimeOf(r.Start), Sequence: uint64(i), Lifetime: bundle.MillisOf(r.Lifetime),
		}, bundle.Options{}, payload.Slice(0, min(payload.Len(), r.Size-i*r.BundleSize)))
		parcel := convergence.Parcel{Peer: r.To, Bundle: data, Expiry: r.Start.Add(r.Lifetime), Flush: i == count-1}
		if err = cmp.Or(err, sender.Machine.Admit([]convergence.Parcel{parcel})); err != nil {
			return err
		}
		sender.Machine.Hand(r.Start, parcel)
	}
	return nil
}

func (r *transferRun) payload() rope.Rope {
	size := min(r.Size, r.BundleSize)
	piece := make([]byte, min(size, payloadPiece))
	_, _ = rand.NewChaCha8([32]byte{}).Read(piece) // it never fails
	var payload rope.Builder
	for payload.Len() < size {
		payload.Append(rope.Of(piece[:min(int64(len(piece)), size-payload.Len())]))
	}
	return payload.Rope()
}

// deliver counts a bundle once. The adapter has checked its CRCs.
func (r *transferRun) deliver(d convergence.Delivery) {
	if d.Err == nil {
		d.Err = r.parsed.Parse(d.Bundle)
	}
	switch {
	case d.Err != nil:
		r.failure = fmt.Errorf("a bundle arrived damaged: %w", d.Err)
	case r.arrived[r.parsed.Sequence]:
		r.result.Duplicates++
	default:
		r.arrived[r.parsed.Sequence] = true
		r.result.DeliveredBytes += r.parsed.Payload().Len()
		r.deliveries = append(r.deliveries, r.delivery())
	}
}

func (r *transferRun) delivery() delivery {
	status, _ := r.world.Nodes[1].Machine.Peer(r.From)
	c := status.Counters
	data := c.Received.RedBytes + c.Received.GreenBytes + c.Coding.RebuiltSegments*uint64(status.SegmentSize) - c.DuplicateBytes
	return delivery{r.world.Now, r.result.DeliveredBytes, int64(data), int64(c.Received.Bytes)}
}

func (r *transferRun) over() bool {
	sender, receiver := r.world.Nodes[0], r.world.Nodes[1]
	if _, travelling := sender.Path.Next(); travelling {
		return false
	}
	for _, timetable := range []linkcue.Timetable{r.timetable, sender.Topology.Timetable} {
		if timetable != nil && len(timetable[r.To].Outbound.Upcoming(r.world.Now)) == 0 {
			return true
		}
	}
	if r.ended < r.result.Bundles || r.Peer.Coding && r.OneWay && r.world.Now.Before(r.endedAt.Add(time.Minute)) {
		return false
	}
	status, _ := receiver.Machine.Peer(r.From)
	return status.Receiving == 0 || r.world.Now.Sub(r.Start) > r.Lifetime
}

func (r *transferRun) summarize() Result {
	result, n := r.result, len(r.deliveries)
	result.Delivered, result.SimulatedSeconds = n, r.world.Now.Sub(r.Start).Seconds()
	if n > 0 {
		result.DeliverySeconds = r.deliveries[n-1].at.Sub(r.Start).Seconds()
		result.Goodput = rate(result.DeliveredBytes, result.DeliverySeconds)
		// Repairs end many bundles at once, whose data mostly crossed the link before.
		from, to := r.deliveries[n/4], r.deliveries[3*n/4]
		result.SustainedGoodput = rate(min(to.payload-from.payload, to.data-from.data, to.carried-from.carried), to.at.Sub(from.at).Seconds())
	}
	for i, node := range r.world.Nodes {
		c := node.Machine.Report().Peers[0].Counters
		result.BytesOnLink += c.Sent.Bytes
		result.RetransmittedBytes += c.RetransmittedBytes
		result.ParityBytes += c.Coding.ParityBytes
		result.RebuiltSegments += c.Coding.RebuiltSegments
		result.Copies += c.Copies
		result.Timeouts += c.Timeouts
		result.Silences += c.Events.Silences
		result.CancelledSessions += c.Transmissions.Cancelled
		if i == 1 {
			result.BytesBack = c.Sent.Bytes
		}
	}
	return result
}

func rate(bytes int64, seconds float64) float64 {
	if seconds <= 0 {
		return 0
	}
	return 8 * float64(bytes) / seconds
}
