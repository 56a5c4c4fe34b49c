// SPDX-License-Identifier: GPL-3.0-or-later

package bridge

import (
	"context"
	"maps"
	"slices"
	"sync"
	"time"

	"github.com/dtnd-ltp/dtnd-ltp/internal/base/throttle"
	"github.com/dtnd-ltp/dtnd-ltp/internal/bundle"
	"github.com/dtnd-ltp/dtnd-ltp/internal/convergence"
	"github.com/dtnd-ltp/dtnd-ltp/internal/driver"
	"github.com/dtnd-ltp/dtnd-ltp/internal/dtn7"
)

// Config is the [dtn7] table.
type Config struct {
	// QUICL is the address of dtnd's listener.
	QUICL string `toml:"quicl"`
	// Store, if it is given, is the folder of dtnd's store. It is only read.
	Store string `toml:"store" unit:"path"`
}

// Bridge is a running bridge. It is safe for concurrent use.
type Bridge struct {
	parts    dtn7.Parts
	address  string
	exchange *dtn7.Exchange
	stop     context.CancelFunc
	running  sync.WaitGroup

	mu         sync.Mutex
	neighbours map[uint64]*connection // by engine ID
	courier    *connection
	dtnd       bundle.EID // none until it has answered
	failure    error      // of the last attempt to connect
	warnings   throttle.Throttle
}

// Status is the state of a bridge at one moment.
type Status struct {
	QUICL string `json:"quicl"`
	// NodeID is dtnd's, once it has answered.
	NodeID string `json:"node_id,omitempty"`
	// Neighbours are the peers that dtnd sees now.
	Neighbours []string `json:"neighbours"`
	// Error says why the last attempt to connect failed.
	Error string `json:"error,omitempty"`
	dtn7.Status
}

// Start begins to connect to dtnd, which need not run yet.
func Start(parts dtn7.Parts, config Config) (_ *Bridge, err error) {
	b := &Bridge{parts: parts, address: config.QUICL, neighbours: map[uint64]*connection{}}
	ctx, stop := context.WithCancel(context.Background())
	b.stop = stop
	if b.exchange, err = dtn7.Start(parts, door{b, ctx}, config.Store); err != nil {
		stop()
		return nil, err
	}
	b.running.Go(func() { b.follow(ctx) })
	return b, nil
}

// follow runs a neighbour for each link that is up.
func (b *Bridge) follow(ctx context.Context) {
	stops := map[convergence.Neighbour]context.CancelFunc{}
	left := map[uint64]<-chan struct{}{}
	for neighbours := range b.exchange.Neighbours(ctx) {
		maps.DeleteFunc(stops, func(n convergence.Neighbour, stop context.CancelFunc) bool {
			over := !slices.Contains(neighbours, n)
			if over {
				stop()
			}
			return over
		})
		for _, n := range neighbours {
			if n.Up && stops[n] == nil {
				stops[n], left[n.Peer] = b.startNeighbour(ctx, n, left[n.Peer])
			}
		}
	}
}

// startNeighbour waits for the peer's last contact to have left, since dtnd would go on using that one.
func (b *Bridge) startNeighbour(ctx context.Context, n convergence.Neighbour, after <-chan struct{}) (context.CancelFunc, <-chan struct{}) {
	contact, stop := context.WithCancel(ctx)
	left := make(chan struct{})
	b.running.Go(func() {
		defer close(left)
		if after != nil {
			<-after
		}
		for more := contact.Err() == nil; more; more = driver.Pause(contact, redialEvery) {
			if as, err := b.exchange.Enter(contact, n); err == nil && b.represent(contact, n.Peer, as) {
				b.exchange.Leave(n.Peer)
			}
		}
	})
	return stop, left
}

// connect dials dtnd, and notes how that went.
func (b *Bridge) connect(ctx context.Context, as bundle.EID, credit int64) (*connection, error) {
	c, dtnd, err := dial(ctx, b.address, as, credit)
	b.mu.Lock()
	defer b.mu.Unlock()
	log := b.parts.Log.WithField("quicl", b.address)
	switch {
	case err != nil && ctx.Err() != nil:
		return nil, err
	case err != nil && b.warnings.Allow(time.Now()):
		log.WithError(err).Warn("Cannot reach dtnd, and will keep trying")
	case err == nil && dtnd != b.dtnd:
		if b.dtnd = dtnd; dtnd.Node() != b.parts.Node.Node() {
			log.Warnf("dtnd is %v, but node_id is %v: the two should be one node", dtnd, b.parts.Node)
		}
	}
	b.failure = err
	return c, err
}

// Status describes the bridge.
func (b *Bridge) Status() Status {
	s := Status{QUICL: b.address, Neighbours: []string{}, Status: b.exchange.Status()}
	b.mu.Lock()
	defer b.mu.Unlock()
	if !b.dtnd.IsNone() {
		s.NodeID = b.dtnd.String()
	}
	if b.failure != nil {
		s.Error = b.failure.Error()
	}
	for _, engine := range slices.Sorted(maps.Keys(b.neighbours)) {
		s.Neighbours = append(s.Neighbours, b.neighbours[engine].as.String())
	}
	return s
}

// Close leaves dtnd, once what it was sending is in the store. The adapter stays open.
func (b *Bridge) Close() {
	b.stop()
	b.exchange.Close()
	b.running.Wait()
}
