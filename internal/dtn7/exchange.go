// SPDX-License-Identifier: GPL-3.0-or-later

package dtn7

import (
	"context"
	"iter"
	"sync"
	"time"

	"github.com/sirupsen/logrus"

	"github.com/dtnd-ltp/dtnd-ltp/internal/base/throttle"
	"github.com/dtnd-ltp/dtnd-ltp/internal/bundle"
	"github.com/dtnd-ltp/dtnd-ltp/internal/convergence"
	"github.com/dtnd-ltp/dtnd-ltp/internal/convergence/blocking"
	"github.com/dtnd-ltp/dtnd-ltp/internal/driver"
	bundleledger "github.com/dtnd-ltp/dtnd-ltp/internal/ledger"
	"github.com/dtnd-ltp/dtnd-ltp/internal/store"
)

// Layer is a convergence layer that can also keep the bundles that dtnd rejects.
type Layer interface {
	convergence.Layer
	// SetAside releases a delivery, but keeps its bundle until it expires. It returns how many others had to make room.
	SetAside(now time.Time, d convergence.Delivery, expiry time.Time) (deleted int)
	// Aside returns the number of bundles that are set aside.
	Aside() int
	// History is where the ends of bundles are noted.
	History() *bundleledger.History
}

// Parts are the node that dtnd is the agent of.
type Parts struct {
	Node bundle.EID
	Log  logrus.FieldLogger
	// Driver runs Layer, which keeps its bundles in Store.
	Driver *driver.Driver
	Layer  Layer
	Store  *store.Store
}

// Exchange stands between an adapter and one dtnd. It is safe for concurrent use.
type Exchange struct {
	parts Parts
	calls *blocking.Layer
	// dtndStore is swept only if the adapter's own store is on disk: otherwise it cannot know what it has sent.
	dtndStore folder
	stop      context.CancelFunc
	running   sync.WaitGroup

	// The driver guards the rest.
	memory   memory
	flights  map[holding]*blocking.Receipt
	aliases  map[uint64]uint64 // the number of the alias that each peer last entered under
	status   Status
	warnings struct{ refused, rejected, waiting, recovered throttle.Throttle }
}

// Status is the state of an exchange at one moment. Its counts are of bundles, since the start.
type Status struct {
	// Taken came from dtnd to be sent. Suppressed did too, but their peer had them. Refused could not be taken.
	Taken      uint64 `json:"taken"`
	Suppressed uint64 `json:"suppressed"`
	Refused    uint64 `json:"refused"`
	// Recovered are those of the taken that were read from dtnd's store, because dtnd had not passed them on.
	Recovered uint64 `json:"recovered"`

	// Handed are with dtnd. HandedAgain counts the extra copies that it was given in doubt.
	Handed      uint64 `json:"handed"`
	HandedAgain uint64 `json:"handed_again"`
	Duplicates  uint64 `json:"duplicates"`
	Expired     uint64 `json:"expired"`
	Rejected    uint64 `json:"rejected"`
	// Deleted were rejected and then had to make room, or were damaged in the store.
	Deleted uint64 `json:"deleted"`

	// InDoubt have just been handed over, and are still in the store.
	InDoubt int `json:"in_doubt"`
	// Kept are the rejected bundles in the store now, the latest for the reason KeptBecause.
	Kept        int    `json:"kept"`
	KeptBecause string `json:"kept_because,omitempty"`
	// Unreachable says why received bundles cannot be handed over now.
	Unreachable string `json:"unreachable,omitempty"`
	// HeldBack says why dtnd's bundles cannot be taken now.
	HeldBack string `json:"held_back,omitempty"`
	// StoreError says why the last look at dtnd's store failed.
	StoreError string `json:"store_error,omitempty"`
}

// Start begins to hand received bundles to dtnd, and to sweep its store.
// dtndStore is the folder of dtnd's own store, or empty if it is unknown.
func Start(parts Parts, door Door, dtndStore string) (*Exchange, error) {
	x := &Exchange{parts: parts, dtndStore: folder(dtndStore), flights: map[holding]*blocking.Receipt{}, aliases: map[uint64]uint64{}}
	s := sweeper{Exchange: x}
	x.calls = blocking.New(x.parts.Driver, x.parts.Layer, x.parts.Store)
	if err := x.parts.Driver.Do(func(time.Time) { x.memory.set, s.swept.set = x.parts.Store.Set("d/s"), x.parts.Store.Set("d/f") }); err != nil {
		return nil, err
	}
	ctx, stop := context.WithCancel(context.Background())
	x.stop = stop
	arrivals := make(chan []*arrival)
	h := &handover{Exchange: x, door: door, ledger: ledger{folder: x.dtndStore}, pending: map[fingerprint]bool{}}
	x.running.Go(func() { x.collect(ctx, arrivals) })
	x.running.Go(func() { h.run(ctx, arrivals) })
	if dtndStore != "" && x.parts.Store.Persistent() {
		x.running.Go(func() { s.run(ctx) })
	}
	return x, nil
}

// Neighbours yields the peers at once, and again after each change, until the context ends or the driver stops.
func (x *Exchange) Neighbours(ctx context.Context) iter.Seq[[]convergence.Neighbour] {
	return x.calls.Neighbours(ctx)
}

// Status describes the exchange. It is empty once the adapter is closed.
func (x *Exchange) Status() (s Status) {
	x.update(func(time.Time) {
		s = x.status
		if s.Kept = x.parts.Layer.Aside(); s.Kept == 0 {
			s.KeptBecause = ""
		}
		if err := x.admitSize(0); err != nil {
			s.HeldBack = err.Error()
		}
	})
	return s
}

// Close ends the handing over, after a short wait for what is in doubt. The adapter stays open.
func (x *Exchange) Close() {
	x.stop()
	x.running.Wait()
}

// update is for changes that a closed adapter can do without: what it holds comes again after a restart.
func (x *Exchange) update(f func(now time.Time)) { _ = x.parts.Driver.Do(f) }
