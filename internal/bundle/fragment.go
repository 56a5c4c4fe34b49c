// SPDX-License-Identifier: GPL-3.0-or-later

package bundle

import (
	"errors"

	"github.com/dtn7/cboring"

	"github.com/dtnd-ltp/dtnd-ltp/internal/base/rope"
)

// FragmentGrowth is the most that a fragment has beside its payload, beyond what the whole bundle had.
const FragmentGrowth = 18

var errIndivisible = errors.New("the bundle cannot be cut there")

// Divisible returns the length of the payload if the bundle may be fragmented, and otherwise zero. One with
// a security block may not, since a verifier on its way would find its primary block changed.
func (b *Bundle) Divisible() int64 {
	if b.Flags&MustNotFragment != 0 || b.Source.IsNone() || b.secured() {
		return 0
	}
	return b.payload().dataLength()
}

// Fragment returns the fragment that has the payload from one offset to another (RFC 9171 5.8). The first has every
// extension block. The others have those that ask for it, and those that tell of the bundle's journey.
func (b *Bundle) Fragment(from, to int64) (rope.Rope, error) {
	if from < 0 || from >= to || to > b.Divisible() {
		return rope.Rope{}, errIndivisible
	}
	p := b.Primary
	if !p.IsFragment() {
		p.Flags, p.FragmentOffset, p.TotalLength = p.Flags|IsFragment, 0, uint64(b.payload().dataLength())
	}
	p.FragmentOffset += uint64(from)
	return b.rebuild(&p, b.Payload().Slice(from, to), func(k *Block) bool { return from == 0 || k.Flags&Replicate != 0 || k.Type.known() })
}

// rebuild returns a bundle of another primary block and payload, with some of b's extension blocks.
func (b *Bundle) rebuild(p *Primary, payload rope.Rope, keep func(*Block) bool) (rope.Rope, error) {
	tail, err := newEncoder().finish(b.payload().Header, payload)
	if err != nil {
		return rope.Rope{}, err
	}
	e := newEncoder()
	e.octet(cboring.IndefiniteArray)
	e.primary(p)
	var out rope.Builder
	out.Append(rope.Of(e.out))
	for i := range len(b.Blocks) - 1 {
		if k := &b.Blocks[i]; keep(k) {
			out.Append(k.bytes())
		}
	}
	out.Append(tail)
	return out.Rope(), nil
}
