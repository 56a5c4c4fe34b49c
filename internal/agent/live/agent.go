// SPDX-License-Identifier: GPL-3.0-or-later

package live

import (
	"cmp"
	"context"
	"errors"
	"sync"
	"time"

	"github.com/dtnd-ltp/dtnd-ltp/internal/agent"
	"github.com/dtnd-ltp/dtnd-ltp/internal/bundle"
	"github.com/dtnd-ltp/dtnd-ltp/internal/convergence/blocking"
	"github.com/dtnd-ltp/dtnd-ltp/internal/driver"
)

// Agent is a running bundle agent. It is safe for concurrent use.
type Agent struct {
	registry
	driver *driver.Driver
	core   *agent.Core

	stop    context.CancelFunc
	running sync.WaitGroup
}

// Start gives each job a goroutine. The core is part of the driver's machine.
func Start(d *driver.Driver, core *agent.Core) *Agent {
	ctx, stop := context.WithCancel(context.Background())
	g := &Agent{registry: registry{counts: map[bundle.EID]int{}}, driver: d, core: core, stop: stop}
	core.SetRegistry(g.has)
	for _, job := range core.Jobs() {
		g.running.Go(func() {
			for turn := job.Turn; d.Await(ctx, turn) == nil; {
				job.Run(time.Now())
			}
		})
	}
	return g
}

// Close stops the jobs. The driver goes on.
func (g *Agent) Close() error {
	g.stop()
	g.running.Wait()
	return nil
}

// Sent is the outcome of [Agent.Send].
type Sent struct {
	IDs []string
	// Warning is that of [agent.Core.Warning].
	Warning string
	// Receipt follows the bundles that left for a peer, in order. It is nil unless it was asked for.
	Receipt *blocking.Receipt
}

// Send makes a bundle of each message, and returns once all are durable. It
// takes all or none, and waits for room for as long as its patience lasts.
func (g *Agent) Send(ctx context.Context, messages []agent.Message, patience time.Duration, wantReceipt bool) (Sent, error) {
	draft, err := g.core.Compose(time.Now(), messages)
	if err != nil {
		return Sent{}, err
	}
	sent := Sent{IDs: draft.IDs}
	if wantReceipt {
		sent.Receipt = blocking.NewReceipt(g.driver)
	}
	ctx, cancel := context.WithTimeout(ctx, patience)
	defer cancel()
	ticket, err := g.driver.Stage(ctx, func(now time.Time) error {
		err := g.core.Submit(now, draft, sent.Receipt.Record())
		if err == nil {
			sent.Warning = g.core.Warning(now, draft)
		}
		return err
	})
	if err != nil {
		return sent, err
	}
	return sent, g.driver.Durable(context.WithoutCancel(ctx), ticket)
}

// AwaitRoom is [agent.Core.Room], after waiting for room for as long as its patience lasts.
func (g *Agent) AwaitRoom(ctx context.Context, destination bundle.EID, size int64, patience time.Duration) error {
	ctx, cancel := context.WithTimeout(ctx, patience)
	defer cancel()
	var refusal error
	err := g.driver.Await(ctx, func(time.Time) bool {
		refusal = g.core.Room(destination, size)
		return !errors.Is(refusal, driver.ErrBusy)
	})
	return cmp.Or(refusal, err)
}

// Reachable is [agent.Core.Reachable].
func (g *Agent) Reachable(destination bundle.EID) error { return g.core.Reachable(destination) }

// Fetch is [agent.Core.Fetch]. With wait, it blocks until there is a bundle.
func (g *Agent) Fetch(ctx context.Context, b *agent.Borrower, endpoint bundle.EID, limit int, maxBytes int64, wait bool) (letters []agent.Letter, _ error) {
	var failure error
	err := g.driver.Await(ctx, func(now time.Time) bool {
		letters, failure = g.core.Fetch(now, b, endpoint, limit, maxBytes)
		return len(letters) > 0 || failure != nil || !wait
	})
	return letters, errors.Join(err, failure)
}

// Release is [agent.Core.Release], and returns once that is durable.
func (g *Agent) Release(ctx context.Context, endpoint bundle.EID, handles []uint64) (released int, _ error) {
	ticket, err := g.driver.Stage(ctx, func(now time.Time) error {
		released = g.core.Release(now, endpoint, handles)
		return nil
	})
	if err != nil {
		return 0, err
	}
	return released, g.driver.Durable(ctx, ticket)
}

// Abandon is [agent.Core.Abandon].
func (g *Agent) Abandon(b *agent.Borrower) {
	_ = g.driver.Do(func(time.Time) { g.core.Abandon(b) }) // after a restart they are offered anyway
}

// Discard is [agent.Core.Discard].
func (g *Agent) Discard(endpoint bundle.EID, handle uint64, cause error) {
	_ = g.driver.Do(func(now time.Time) { g.core.Discard(now, endpoint, handle, cause) }) // or it is found again after the restart
}

// Status describes the agent. It is empty once the driver has stopped.
func (g *Agent) Status() (s agent.Status) {
	_ = g.driver.Do(func(now time.Time) {
		s = g.core.Status()
		s.Routes = g.core.Forecasts(now)
	})
	return s
}
