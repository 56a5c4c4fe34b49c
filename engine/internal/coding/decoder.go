// SPDX-License-Identifier: GPL-3.0-or-later

package coding

import (
	"math"
	"slices"

	"github.com/dtnd-ltp/dtnd-ltp/engine/segment"
)

// A decoder works on at most openGroups, and ignores the late symbols of pastGroups before those.
const openGroups, pastGroups = 4, 32

// Decoder rebuilds the lost segments of one sender.
type Decoder struct {
	Memory *Memory
	// Channel is measured from the groups that are over.
	Channel Channel
	// Failed counts the groups that were over without their lost data having been rebuilt.
	Failed uint64

	groups []*group // oldest first
	opened uint64
	past   []uint32
}

// find returns a group, which may be new, or nil if it is past.
func (d *Decoder) find(id uint32) *group {
	for _, g := range slices.Backward(d.groups) {
		if g.id == id {
			return g
		}
	}
	if slices.Contains(d.past, id) {
		return nil
	}
	if len(d.groups) == openGroups {
		d.dropOldest()
	}
	d.opened++
	d.groups = append(d.groups, &group{id: id, serial: d.opened})
	return d.groups[len(d.groups)-1]
}

func (d *Decoder) dropOldest() {
	g := d.groups[0]
	d.end(g)
	g.finish(d.Memory)
	d.groups = slices.Delete(d.groups, 0, 1)
	d.past = append(d.past[max(0, len(d.past)+1-pastGroups):], g.id)
}

func (d *Decoder) end(g *group) {
	if g.over {
		return
	}
	if g.over = true; g.measure(&d.Channel) > 0 && !g.done {
		d.Failed++
	}
}

// AddData takes in a data segment, and returns those that can now be rebuilt.
func (d *Decoder) AddData(m Member, encoded []byte) ([]Rebuilt, error) {
	if m.Index >= MaxSymbols || len(encoded) > math.MaxUint16 {
		return nil, errShape
	}
	g := d.find(m.Group)
	if g == nil {
		return nil, nil
	}
	if symbol := g.keep(d.Memory, int(m.Index), symbolSize(len(encoded))); symbol != nil {
		fill(symbol, encoded)
	}
	return g.decode(d.Memory)
}

// AddParity is [Decoder.AddData] for a parity segment.
func (d *Decoder) AddParity(shape Shape, s *segment.Segment) ([]Rebuilt, error) {
	size := len(s.Data)
	if size == 0 || size > chunkSize || !shape.valid(size) || s.Session.Number > math.MaxUint32 ||
		s.Offset%uint64(size) != 0 || s.Offset/uint64(size) >= uint64(shape.Parity) {
		return nil, errShape
	}
	g, index := d.find(uint32(s.Session.Number)), int(s.Offset)/size
	switch {
	case g == nil:
		return nil, nil
	case g.size != 0 && (g.shape != shape || g.size != size):
		return nil, errShape
	}
	g.shape, g.size = shape, size
	copy(g.keep(d.Memory, MaxSymbols+index, size), s.Data)
	rebuilt, err := g.decode(d.Memory)
	if index == shape.Parity-1 {
		d.end(g)
	}
	return rebuilt, err
}

// Opened counts the groups so far. A loss that is seen now may be made good by any of them.
func (d *Decoder) Opened() uint64 { return d.opened }

// Settled returns how many of those, from the first on, can be expected to rebuild nothing more.
func (d *Decoder) Settled() uint64 {
	for _, g := range d.groups {
		if !g.done && !g.over {
			return g.serial - 1
		}
	}
	return d.opened
}

// Lapse stops expecting the symbols of the first so many groups. Those that come all the same are still used.
func (d *Decoder) Lapse(groups uint64) {
	for _, g := range d.groups {
		if g.serial <= groups {
			d.end(g)
		}
	}
}

// Forget frees all the memory of the groups.
func (d *Decoder) Forget() {
	for len(d.groups) > 0 {
		d.dropOldest()
	}
}
