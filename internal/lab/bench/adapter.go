// SPDX-License-Identifier: GPL-3.0-or-later

package bench

import (
	"context"
	"encoding/binary"
	"errors"
	"fmt"
	"math/rand/v2"
	"os"
	"path/filepath"
	"sync/atomic"
	"time"

	"github.com/dtnd-ltp/dtnd-ltp/cla/ltp"
	"github.com/dtnd-ltp/dtnd-ltp/engine"
	"github.com/dtnd-ltp/dtnd-ltp/internal/base/rope"
	"github.com/dtnd-ltp/dtnd-ltp/internal/bundle"
)

const (
	// batchBytes is about what one call sends.
	batchBytes = 1 << 20
	maxBatch   = 4096
	// inFlight is how much may await its acknowledgement. Commits hold more up, and so do repairs with the default timers.
	inFlight, inFlightDurable, inFlightLossy = 6 << 20, 20 << 20, 64 << 20
	// headLength covers a bundle's sequence number.
	headLength = 48
	// firstSequence gives every sequence number the same width in CBOR.
	firstSequence = 1 << 32
)

func (o order) batch() int { return min(maxBatch, max(1, batchBytes/max(o.BundleSize, 1))) }

func (o order) workers() int {
	if o.Store != "" {
		return max(4, inFlightDurable/max(batchBytes, o.BundleSize))
	}
	if o.Loss > 0 && !o.Tuned {
		return max(2, inFlightLossy/max(batchBytes, o.BundleSize))
	}
	return max(2, inFlight/max(batchBytes, o.BundleSize))
}

// config is the default one of a link without a rate, but for what the options ask.
func (o order) config() (ltp.Config, error) {
	local, remote := o.ends()
	peer := ltp.Peer{NodeID: fmt.Sprintf("ipn:%d.0", remote+1), Address: o.Addresses[remote], Rate: engine.Unlimited, SegmentSize: o.SegmentSize}
	c := ltp.Config{
		NodeID: fmt.Sprintf("ipn:%d.0", local+1),
		Store:  ltp.Store{Path: filepath.Join(o.Dir, o.role()), Memory: o.Store == ""},
		LTP:    ltp.Settings{Listen: o.Addresses[local], NoOffload: o.NoOffload},
	}
	if o.Tuned {
		peer.Margin, peer.ReorderDelay, c.LTP.CheckpointRetries, c.LTP.ReportRetries = 5*time.Millisecond, -1, 1000, 1000
	}
	if o.Coding {
		peer.Coding = "auto"
	}
	var err error
	if o.Auth {
		peer.Auth = &ltp.Auth{KeyFile: filepath.Join(o.Dir, o.role()+".key")}
		err = os.WriteFile(peer.Auth.KeyFile, []byte(o.Addresses[0]+o.Addresses[1]), 0o600)
	}
	if o.Loss > 0 && err == nil {
		c.LTP.Listen = "127.0.0.1:0"
		peer.Transport, err = openLossy(o)
	}
	c.Peers = []ltp.Peer{peer}
	return c, err
}

// adapterPath is cla/ltp, through its public interface.
type adapterPath struct {
	order
	*ltp.Adapter
	sequence atomic.Uint64
}

func openAdapter(o order) (path, error) {
	config, err := o.config()
	if err != nil {
		return nil, err
	}
	a, err := ltp.Open(config)
	return &adapterPath{order: o, Adapter: a}, err
}

func randomPayload(size int) []byte {
	payload := make([]byte, size)
	_, _ = rand.NewChaCha8([32]byte{}).Read(payload) // it never fails
	return payload
}

func newBundle(created bundle.Time, sequence uint64, payload []byte) (rope.Rope, error) {
	return bundle.New(bundle.Primary{
		Source: bundle.IPN(1, 1), Destination: bundle.IPN(2, 1), Created: created,
		Sequence: firstSequence + sequence, Lifetime: bundle.MillisOf(24 * time.Hour),
	}, bundle.Options{}, rope.Of(payload))
}

func (p *adapterPath) send(ctx context.Context, until time.Time) (tally, error) {
	created := bundle.TimeOf(time.Now())
	model, err := newBundle(created, 0, randomPayload(p.BundleSize))
	if err != nil {
		return tally{}, err
	}
	sent, err := inParallel(ctx, p.workers(), until, func() (func(context.Context) (int, error), error) {
		bundles, memory := make([][]byte, p.batch()), make([]byte, int64(p.batch())*model.Len())
		for i := range bundles {
			bundles[i], memory = memory[:model.Len()], memory[model.Len():]
			if _, err := model.ReadAt(bundles[i], 0); err != nil {
				return nil, err
			}
		}
		return func(ctx context.Context) (int, error) { return len(bundles), p.sendAgain(ctx, bundles) }, nil
	})
	sent.Overhead = overheadOf(p.Status().Peers[0].Counters)
	return sent, err
}

func overheadOf(c engine.Counters) Overhead {
	red := float64(max(1, c.Sent.RedBytes))
	return Overhead{float64(c.RetransmittedBytes) / red, float64(c.Coding.ParityBytes) / red}
}

// sendAgain gives bundles new identities, sends them, and waits until they are acknowledged.
func (p *adapterPath) sendAgain(ctx context.Context, bundles [][]byte) error {
	first := p.sequence.Add(uint64(len(bundles))) - uint64(len(bundles))
	for i, b := range bundles {
		renumber(b, firstSequence+first+uint64(i))
	}
	receipt, err := p.Send(ctx, ltp.SendOptions{Flush: true}, bundles...)
	if err != nil {
		return err
	}
	outcomes, err := receipt.Wait(ctx)
	return errors.Join(append(outcomes, err)...)
}

func (p *adapterPath) receive(ctx context.Context, arrivals *arrivals) error {
	model, err := newBundle(bundle.TimeOf(time.Now()), 0, make([]byte, p.BundleSize))
	if err != nil {
		return err
	}
	head := make([]byte, headLength)
	for {
		deliveries, err := p.Receive(ctx) // it checks their structure and CRCs
		if err != nil {
			return err
		}
		now := time.Now()
		for i := range deliveries {
			b := &deliveries[i].Bundle
			if _, err := b.ReadAt(head, 0); err != nil || b.Len() != model.Len() {
				return errors.Join(fmt.Errorf("a bundle of %d bytes arrived", b.Len()), err)
			}
			arrivals.add(binary.BigEndian.Uint64(head[sequenceAt(head):]), int64(p.BundleSize), now)
		}
		if err := p.Release(deliveries...); err != nil {
			return err
		}
	}
}
