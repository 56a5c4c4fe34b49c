// SPDX-License-Identifier: GPL-3.0-or-later

package bundle

import (
	"cmp"
	"time"

	"github.com/dtn7/cboring"

	"github.com/dtnd-ltp/dtnd-ltp/internal/base/rope"
)

// Options are mostly the extension blocks of a new bundle. A zero field adds no block,
// except that a bundle without a creation time always gets an age block.
type Options struct {
	PreviousNode EID
	Age          time.Duration
	HopLimit     uint8
	// Copy has the payload copied. A small bundle is then one piece of memory, which is quicker to read and to store.
	Copy bool
}

// New builds a bundle with CRC-32C on every block, whatever p.CRC says. It reads
// the payload once and copies it only if asked to.
func New(p Primary, o Options, payload rope.Rope) (rope.Rope, error) {
	if err := cmp.Or(p.checkFlags(), p.checkFragment(payload.Len())); err != nil {
		return rope.Rope{}, err
	}
	p.CRC = CRC32C
	e := encoder{}
	if o.Copy {
		e.out = make([]byte, 0, usualBlocks+payload.Len())
	} else {
		e.out = make([]byte, 0, usualBlocks)
	}
	e.octet(cboring.IndefiniteArray)
	e.primary(&p)
	x := extensions{previous: o.PreviousNode, age: MillisOf(o.Age), hops: Hops{Limit: o.HopLimit}}
	number := uint64(payloadNumber)
	add := func(t BlockType, wanted bool) {
		if wanted {
			number++
			e.extension(extensionHeader(t, number), &x)
		}
	}
	add(PreviousNodeBlock, !o.PreviousNode.IsNone())
	add(AgeBlock, o.Age > 0 || p.Created == 0)
	add(HopCountBlock, o.HopLimit > 0)
	h := Header{Type: PayloadBlock, Number: payloadNumber, CRC: CRC32C}
	if o.Copy {
		return e.finishWithCopy(h, payload)
	}
	return e.finish(h, payload)
}
