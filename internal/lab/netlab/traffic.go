// SPDX-License-Identifier: GPL-3.0-or-later

package netlab

import (
	"context"
	"hash"
	"hash/crc32"
	"io"
	"math/rand/v2"
	"sync"
	"time"

	"github.com/dtnd-ltp/dtnd-ltp/client"
	"github.com/dtnd-ltp/dtnd-ltp/internal/bundle"
	"github.com/dtnd-ltp/dtnd-ltp/internal/lab/netsim"
	"github.com/dtnd-ltp/dtnd-ltp/internal/lab/scenario"
)

const (
	// A source that has fallen behind catches up in batches, which share a sync.
	batchBundles = 256
	batchBytes   = 16_000_000
	retryAfter   = 250 * time.Millisecond
)

// Traffic plays the applications at both ends of each flow.
type Traffic struct {
	lab    *Lab
	length time.Duration
	ledger *ledger
}

// Traffic prepares the flows of a run that ends some time after the epoch.
func (l *Lab) Traffic(length time.Duration) *Traffic {
	return &Traffic{l, length, newLedger(l.scenario.Flows)}
}

// Progress returns the counts of bundles so far. It may be called during [Traffic.Run].
func (t *Traffic) Progress() (created, delivered int) { return t.ledger.progress() }

// Run makes the bundles and takes them at their destinations, until all
// have arrived, the time is up or the context ends. It returns what the applications
// saw until then, so with no nodes or links, and an error beside that if a payload had changed.
func (t *Traffic) Run(ctx context.Context) (*netsim.Result, error) {
	s := t.lab.scenario
	ctx, cancel := context.WithDeadline(ctx, s.Epoch.Add(t.length))
	defer cancel()
	var sources, sinks sync.WaitGroup
	listened, countsAll := map[bundle.EID]bool{}, true
	for i, f := range s.Flows {
		from, to := find(t.lab.Nodes, f.From), find(t.lab.Nodes, f.To)
		switch {
		case from.LeftOut():
			t.ledger.note("The flow from %v to %v is not made or counted, since its source is left out.", f.Source, f.Destination)
			countsAll = false
			continue
		case to.LeftOut():
			t.ledger.note("The flow from %v to %v counts as held, since its destination is left out.", f.Source, f.Destination)
			countsAll = false
		case !listened[f.Destination]:
			listened[f.Destination] = true
			sinks.Go(func() { t.receive(ctx, to, f.Destination.String()) })
		}
		sources.Go(func() { t.send(ctx, from, i, f) })
	}
	sources.Wait()
	for ctx.Err() == nil && (!countsAll || t.ledger.waiting()) {
		select {
		case <-ctx.Done():
		case <-t.ledger.arrivals:
		}
	}
	cancel()
	sinks.Wait()
	o := t.lab.options
	r := &netsim.Result{
		Contacts: "actual", Scale: s.Scale, Loss: o.Loss, Coding: o.Coding, Seed: o.Seed,
		Flows: []netsim.Flow{}, Nodes: []netsim.Node{}, Links: []netsim.Link{}, Notes: []string{},
	}
	if s.Actual == s.Planned {
		r.Contacts = "planned"
	}
	return r, t.ledger.settleAll(min(max(time.Since(s.Epoch), 0), t.length), r)
}

func sleep(ctx context.Context, d time.Duration) (awoke bool) {
	select {
	case <-ctx.Done():
	case <-time.After(d):
	}
	return ctx.Err() == nil
}

// send makes a flow's bundles at their times.
func (t *Traffic) send(ctx context.Context, n *Node, flow int, f scenario.Flow) {
	node, epoch := client.New(n.Address, client.Options{}), t.lab.scenario.Epoch
	defer node.Close()
	options := client.SendOptions{From: f.Source.String(), Lifetime: f.Lifetime}
	batch := min(batchBundles, max(1, batchBytes/max(f.Size, 1)))
	for next, count := int64(0), f.Count(t.length); next < count && sleep(ctx, time.Until(epoch.Add(f.At(next)))); {
		due := min(max(f.Count(time.Since(epoch)), next+1), next+batch, count)
		var payloads []client.Payload
		var sums []hash.Hash32
		for i := next; i < due; i++ {
			noise, sum := rand.NewChaCha8([32]byte{byte(flow), byte(i), byte(i >> 8), byte(i >> 16), byte(i >> 24)}), crc32.NewIEEE()
			payloads, sums = append(payloads, client.FromReader(io.TeeReader(io.LimitReader(noise, f.Size), sum), f.Size)), append(sums, sum)
		}
		receipt, err := node.Send(ctx, f.Destination.String(), options, payloads...)
		switch {
		case err == nil:
			for i, id := range receipt.IDs {
				t.ledger.sent(id, departure{flow, f.At(next + int64(i)), sums[i].Sum32()}, time.Since(epoch))
			}
		case ctx.Err() == nil:
			for i := next; i < due; i++ {
				t.ledger.refused(flow, f.At(i), err)
			}
		}
		next = due
	}
}

// receive takes what arrives at an endpoint. It outlasts a restart of the node.
func (t *Traffic) receive(ctx context.Context, n *Node, endpoint string) {
	node := client.New(n.Address, client.Options{})
	defer node.Close()
	for {
		var handles []client.Handle
		err := node.Receive(ctx, endpoint, client.ReceiveOptions{Max: batchBundles}, func(d client.Delivery) error {
			sum := crc32.NewIEEE()
			if _, err := io.Copy(sum, d.Payload); err != nil {
				return err
			}
			source, err := bundle.ParseEID(d.Source)
			subject := bundle.Subject{Source: source, Created: bundle.TimeOf(d.Created), Sequence: d.Sequence}
			if handles = append(handles, d.Handle); err == nil {
				t.ledger.arrived(subject.WholeID(), arrival{time.Since(t.lab.scenario.Epoch), sum.Sum32()})
			}
			return nil
		})
		if len(handles) > 0 {
			// What is counted must leave the store, even if the run is over now.
			grace, cancel := context.WithTimeout(context.WithoutCancel(ctx), patience)
			err = node.Release(grace, endpoint, handles...)
			cancel()
		}
		if ctx.Err() != nil || err != nil && !sleep(ctx, retryAfter) {
			return
		}
	}
}
