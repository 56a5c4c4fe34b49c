// SPDX-License-Identifier: GPL-3.0-or-later

package mend

import (
	"fmt"
	"slices"

	"github.com/dtnd-ltp/dtnd-ltp/internal/adapter"
	"github.com/dtnd-ltp/dtnd-ltp/internal/base/record"
	"github.com/dtnd-ltp/dtnd-ltp/internal/base/rope"
	"github.com/dtnd-ltp/dtnd-ltp/internal/bundle"
	"github.com/dtnd-ltp/dtnd-ltp/internal/input/units"
	"github.com/dtnd-ltp/dtnd-ltp/internal/store"
)

// item is the least that is saved or lost as one, which is mostly a bundle.
type item struct {
	// Entry would keep it in queue. Without a queue, it cannot be kept apart from its record.
	store.Entry
	queue string
	// bundle is the same data without any framing, and empty if it is no bundle.
	bundle rope.Rope
	name   bundle.Name // as its entry has it, if that does
	place  string
}

// holding is an entry of a queue or a whole record, which is kept only if all its items are intact.
type holding struct {
	queue    string // empty for a whole record
	position uint64
	items    []item
}

// holdings takes the data of a record apart.
func holdings(f store.Found) ([]holding, error) {
	k := kindOf(f.Key)
	switch {
	case k.prefix == keyTransmission && f.Data.Len() > 0:
		return []holding{{items: packed(f)}}, nil
	case k.prefix == keyTransmission || k.shape == plain && f.Data.Len() == 0:
		return nil, nil
	case k.shape == plain:
		return []holding{{items: []item{{Entry: store.Entry{Data: f.Data}, place: k.text}}}}, nil
	}
	name, entries, err := f.Queue()
	all, place := make([]holding, len(entries)), k.describe(name)
	for i, e := range entries {
		all[i] = holding{name, e.Position(), k.items(item{Entry: e, queue: name, place: place})}
	}
	return all, err
}

func (k kind) items(entry item) (items []item) {
	if k.prefix != keyInbox {
		if k.shape == bundles {
			entry.bundle = entry.Data
		}
		if name := namers[k.prefix]; name != nil {
			entry.name = name(entry.Entry)
		}
		return []item{entry}
	}
	for stretch, bundle := range adapter.Stretches(entry.Entry) {
		entry.Data, entry.bundle = stretch, bundle
		items = append(items, entry)
	}
	return items
}

// packed returns the bundles in the block of a transmission.
func packed(f store.Found) (items []item) {
	fields := record.Read(f.Value)
	peer := fields.Uint()
	for range 5 { // service, green length, expiry, start and urgency
		fields.Uint()
	}
	place := fmt.Sprintf("being sent to peer %d", peer)
	queue, entries := adapter.Unpack(peer, fields.Bytes(), f.Data)
	for _, e := range entries {
		items = append(items, item{e, queue, e.Data, adapter.NameOfQueued(e), place})
	}
	if items == nil {
		return []item{{Entry: store.Entry{Data: f.Data}, place: "a block " + place}}
	}
	return items
}

// readName falls back on the primary block, which has a CRC of its own, and so may be intact in a damaged chunk.
func (i *item) readName() bundle.Name {
	if len(i.name) == 0 {
		i.name = bundle.ReadName(i.bundle)
	}
	if len(i.name) == 0 {
		i.name = bundle.ReadName(store.AsItIs(i.bundle.Slice(0, min(maxHead, i.bundle.Len()))))
	}
	return i.name
}

// rescue takes an item apart whose data fails a checksum. Bundles share chunks, so the damage may be a neighbour's.
func (k kind) rescue(damaged item) (intact, lost []item) {
	again := damaged
	if again.Data = store.AsItIs(damaged.Data); again.Data.Len() == 0 || damaged.queue == "" || k.shape != bundles {
		return nil, []item{damaged}
	}
	var b bundle.Bundle
	for _, i := range k.items(again) {
		if b.Parse(i.bundle) == nil && selfChecked(&b) {
			intact = append(intact, i)
		} else {
			lost = append(lost, i)
		}
	}
	return intact, lost
}

// detached no longer keeps the whole page of its record in memory.
func (i *item) detached() item {
	c := *i
	c.Meta, c.name = slices.Clone(i.Meta), slices.Clone(i.name)
	return c
}

func (i *item) String() string {
	size := units.FormatSize(i.Data.Len())
	switch id := i.readName().ID(); {
	case id != "":
		return fmt.Sprintf("bundle %s of %s, %s", id, size, i.place)
	case i.bundle.Len() > 0:
		return fmt.Sprintf("a bundle of %s, %s", size, i.place)
	}
	return fmt.Sprintf("%s, %s", size, i.place)
}
