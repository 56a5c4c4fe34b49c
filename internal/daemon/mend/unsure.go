// SPDX-License-Identifier: GPL-3.0-or-later

package mend

import (
	"context"
	"hash/maphash"
	"math"

	"github.com/sirupsen/logrus"

	"github.com/dtnd-ltp/dtnd-ltp/internal/ledger"
	"github.com/dtnd-ltp/dtnd-ltp/internal/store"
)

// accounted is the bundles that the index still holds, or whose end its history still has, in a few bytes each.
type accounted struct {
	seed   maphash.Seed
	hashes map[uint64]struct{}
}

// add reports whether an item is new. Its hash is the same wherever it has been kept.
func (a accounted) add(i *item) bool {
	var hash maphash.Hash
	hash.SetSeed(a.seed)
	if id := i.readName().ID(); id != "" {
		_, _ = hash.WriteString(id) // it never fails
	} else {
		_, _ = i.Data.WriteTo(&hash) // what is damaged is not kept anyway
	}
	_, known := a.hashes[hash.Sum64()]
	a.hashes[hash.Sum64()] = struct{}{}
	return !known
}

// addEnded counts an old page of the history as much as a live one, since an ending stays true.
func (a accounted) addEnded(ctx context.Context, remains *store.Remains) error {
	pages := store.Excerpt{}
	_, err := remains.Records(func(f store.Found) error {
		if kindOf(f.Key).prefix == keyHistory {
			pages.Add(f)
		}
		return ctx.Err()
	})
	if err != nil {
		return err
	}
	history := ledger.NewHistory(logrus.StandardLogger())
	if err := history.Keep(pages.Store(), ledger.VolumeSize); err != nil {
		return err
	}
	// The end of a duplicate says nothing of the first copy.
	past, filter := history.Past(), &ledger.Filter{States: ledger.Ended &^ (1 << ledger.Duplicate)}
	for before := uint64(math.MaxUint64); before != 0 && ctx.Err() == nil; {
		var ended []ledger.Bundle
		ended, before = past.Search(filter, before, batch)
		for _, b := range ended {
			a.hashes[maphash.String(a.seed, b.ID)] = struct{}{}
		}
	}
	return ctx.Err()
}

// findUnsure reads the store again for the intact bundles of which the index no longer knows: first
// on its pages of doubtful age, which say where each was waiting, and then in the data files.
func (x *examination) findUnsure(ctx context.Context, found func(item) error) error {
	if !x.bundlesMissing {
		return nil
	}
	known := accounted{maphash.MakeSeed(), map[uint64]struct{}{}}
	if err := known.addEnded(ctx, x.remains); err != nil {
		return err
	}
	offer := func(i item) error {
		if !known.add(&i) {
			return nil
		}
		x.Unsure, x.UnsureBytes = x.Unsure+1, x.UnsureBytes+i.Data.Len()
		x.say("unsure", i.String())
		return found(i)
	}
	_, err := x.remains.Records(func(f store.Found) error {
		all, _ := holdings(f) // an old page may have a record of an older format
		for _, h := range all {
			for _, i := range h.items {
				switch {
				case i.queue == "":
				case !f.Unsure:
					known.add(&i)
				case store.Verify(i.Data) == nil:
					if err := offer(i); err != nil {
						return err
					}
				}
			}
		}
		return ctx.Err()
	})
	if err != nil {
		return err
	}
	return carve(ctx, x.remains, offer)
}
