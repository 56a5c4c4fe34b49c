// SPDX-License-Identifier: GPL-3.0-or-later

package dtn7

import (
	"context"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"slices"
	"time"

	"github.com/dtnd-ltp/dtnd-ltp/engine"
	"github.com/dtnd-ltp/dtnd-ltp/internal/bundle"
	"github.com/dtnd-ltp/dtnd-ltp/internal/convergence"
	"github.com/dtnd-ltp/dtnd-ltp/internal/driver"
)

const (
	// sweepAfter is how long dtnd has to offer a bundle itself, and the least pause between two sweeps.
	sweepAfter = 2 * time.Second
	// pausePerFile keeps the sweeping of a large store to a small part of the time.
	pausePerFile = 300 * time.Microsecond
	// rereadAfter is the least time for which a file is remembered. dtnd can keep one long after its bundle has expired.
	rereadAfter = 24 * time.Hour
)

// sweeper takes from dtnd's store the bundles that dtnd should have passed on, and has not. Epidemic
// routing owes every bundle to every neighbour, but dtnd never offers one again that it wrote to
// a dead connection, or was offering when it was killed. It belongs to one goroutine.
type sweeper struct {
	*Exchange
	// swept holds, for each peer, the files that need no second look.
	swept memory
}

func (s sweeper) run(ctx context.Context) {
	for files := 0; driver.Pause(ctx, sweepAfter+time.Duration(files)*pausePerFile); {
		var err error
		files, err = s.sweep(ctx)
		s.update(func(time.Time) { s.report(err) })
	}
}

// sweep goes through the store once. A file that cannot be dealt with now does not hold up the others.
func (s sweeper) sweep(ctx context.Context) (files int, failure error) {
	for file, err := range s.dtndStore.files() {
		if ctx.Err() != nil {
			break
		}
		if files++; err == nil && time.Since(file.ModTime()).Abs() >= sweepAfter {
			err = s.examine(file)
		}
		if err != nil && !errors.Is(err, errCollected) && !errors.Is(err, engine.ErrBusy) {
			failure = err
		}
	}
	return files, failure
}

func (s sweeper) report(failure error) {
	if failure == nil {
		s.status.StoreError = ""
		return
	}
	if s.status.StoreError == "" {
		s.parts.Log.WithError(failure).Warn("Cannot look in dtnd's store for bundles that it has not passed on")
	}
	s.status.StoreError = failure.Error()
}

// owed returns the neighbours for which a file has yet to be read, or none while there is no room for it.
func (s sweeper) owed(file fs.FileInfo) (peers []convergence.Neighbour) {
	version := versionOf(file)
	s.update(func(time.Time) {
		peers = slices.DeleteFunc(s.parts.Layer.Neighbours(), func(n convergence.Neighbour) bool {
			return !n.Up || s.swept.has(holding{n.Peer, version})
		})
		if len(peers) > 0 && s.admitSize(file.Size()) != nil {
			peers = nil
		}
	})
	return peers
}

func (s sweeper) examine(file fs.FileInfo) error {
	peers := s.owed(file)
	if len(peers) == 0 {
		return nil
	}
	var b bundle.Bundle
	open, err := s.dtndStore.read(file, &b)
	if errors.Is(err, bundle.ErrMalformed) {
		_ = s.Refuse(peers[0].Peer, fmt.Errorf("the file %s in its store: %w", file.Name(), err)) // it is the same error
		s.finish(file, peers, time.Time{})
		return nil
	} else if err != nil {
		return err
	}
	defer func() { _ = open.Close() }() // it was only read
	if err = s.forward(&b, file.ModTime(), peers); err == nil {
		s.finish(file, peers, b.Expiry(file.ModTime()))
	}
	return err
}

// finish is staged after what was taken from the file, and so is never durable without it.
func (s sweeper) finish(file fs.FileInfo, peers []convergence.Neighbour, expiry time.Time) {
	s.update(func(now time.Time) {
		for _, n := range peers {
			s.swept.add(holding{n.Peer, versionOf(file)}, now.Add(max(expiry.Sub(now), rereadAfter)))
		}
	})
}

// forward queues a bundle that dtnd stored at a time, as dtnd would send it, for those of the peers that lack it.
func (s sweeper) forward(b *bundle.Bundle, stored time.Time, peers []convergence.Neighbour) error {
	if !time.Now().Before(b.Expiry(stored)) || b.MayLeave() != nil {
		return nil
	}
	identity, err := fingerprintOf(b)
	if err != nil {
		return err
	}
	if peers = s.lacking(b, identity, peers); len(peers) == 0 {
		return nil
	}
	b.RemoveBlock(bundle.PreviousNodeBlock)
	b.SetPreviousNode(Present(s.parts.Node))
	parcel := convergence.NewParcel(0, b, stored)
	spool, err := s.parts.Store.Spool(io.NewSectionReader(parcel.Bundle, 0, parcel.Bundle.Len()), parcel.Bundle.Len())
	parcel.Bundle = spool.Data
	s.update(func(now time.Time) {
		for i := 0; i < len(peers) && err == nil; i++ {
			parcel.Peer = peers[i].Peer
			err = s.take(now, departure{parcel, holding{parcel.Peer, identity}}, b.ID())
		}
		s.parts.Store.Release(spool)
	})
	return err
}

func (s sweeper) lacking(b *bundle.Bundle, identity fingerprint, peers []convergence.Neighbour) (lack []convergence.Neighbour) {
	previous, relayed := b.PreviousNode()
	s.update(func(time.Time) {
		for _, n := range peers {
			if echo := relayed && previous.Node() == n.Node.Node(); !echo && !s.memory.has(holding{n.Peer, identity}) {
				lack = append(lack, n)
			}
		}
	})
	return lack
}

func (s sweeper) take(now time.Time, d departure, name string) error {
	taken := s.status.Taken
	_, err := s.submit(now, d, s.admitParcel(d.Parcel), false)
	if s.status.Taken == taken {
		return err
	}
	if s.status.Recovered++; s.warnings.recovered.Allow(now) {
		s.parts.Log.WithField("bundle", name).WithField("total", s.status.Recovered).
			Info("Took a bundle from dtnd's store, since dtnd had not passed it on")
	}
	return nil
}
