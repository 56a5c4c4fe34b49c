// SPDX-License-Identifier: GPL-3.0-or-later

package bundle

import (
	"fmt"
	"slices"

	"github.com/dtn7/cboring"

	"github.com/dtnd-ltp/dtnd-ltp/internal/base/rope"
)

// Only unknown blocks count towards the limit, so that no edit takes a bundle past it.
const (
	maxUnknownBlocks = 64
	maxBlocks        = maxUnknownBlocks + 5 // with the primary block and one of each known type
)

// Bundle is a view of a bundle's bytes. Its fields are for reading: only its
// methods change what Bytes returns. Copies share Blocks, so parse again instead.
type Bundle struct {
	Primary
	Blocks []Block // in their order on the wire, the payload block last

	extensions
	raw     rope.Rope
	primary extent
	opening []byte // what replaces the bytes up to the end of the primary block, if anything
}

// Parse reads exactly one bundle into b, reusing b's memory, and checks those rules of RFC 9171
// section 4 without which it cannot be carried. It leaves the others to Conforms, and
// CRCs to Verify. After an error, b is good only for another Parse.
func (b *Bundle) Parse(r rope.Rope) error {
	_, err := b.parse(r, true)
	return err
}

// ParseFirst is [Bundle.Parse] for the bundle at the start of r, and returns its length.
func (b *Bundle) ParseFirst(r rope.Rope) (int64, error) { return b.parse(r, false) }

func (b *Bundle) parse(r rope.Rope, alone bool) (length int64, _ error) {
	clear(b.Blocks)
	b.raw, b.Blocks, b.opening = r, b.Blocks[:0], nil
	d := decoder{in: r}
	d.require(d.peek() != version6, ErrVersion6)
	d.require(d.accept(cboring.IndefiniteArray), errStart)
	b.primary = d.primary(&b.Primary)
	for d.more() {
		d.require(len(b.Blocks)+1 < maxBlocks, errBlocks)
		b.Blocks = append(b.Blocks, Block{})
		d.block(&b.Blocks[len(b.Blocks)-1], &b.extensions)
	}
	if length = d.offset(); !alone && d.err == nil {
		b.raw = r.Slice(0, length)
	} else if err := d.finish(); err != nil {
		return 0, err
	}
	if err := b.check(); err != nil || len(b.Blocks) == 1 {
		return length, err
	}
	return length, b.markTargets()
}

func (b *Bundle) check() error {
	switch {
	case len(b.Blocks) == 0 || b.payload().Type != PayloadBlock:
		return errPayload
	case b.payload().Number != payloadNumber:
		return errPayloadNumber
	case b.Created == 0 && b.find(AgeBlock) < 0:
		return errNoAge
	}
	if err := b.checkBlocks(); err != nil {
		return err
	}
	return b.checkFragment(b.payload().dataLength())
}

func (b *Bundle) checkBlocks() error {
	unknown := 0
	for i := range b.Blocks {
		switch k := &b.Blocks[i]; {
		case k.Type.known() && b.find(k.Type) != i:
			return errRepeated
		case k.Number == 0 || b.findNumber(k.Number) != i:
			return errNumber
		case !k.Type.known():
			unknown++
		}
	}
	if unknown > maxUnknownBlocks {
		return errBlocks
	}
	return nil
}

// Conforms says which rule of RFC 9171 section 4 a parsed bundle breaks, for whoever must
// hand it to a stricter program. To such a program, an encrypted block of a known type breaks one.
func (b *Bundle) Conforms() error {
	for i := range b.Blocks {
		switch k := &b.Blocks[i]; {
		case k.Flags&ReportIfUnknown != 0 && b.forbidsReports():
			return errReports
		case k.unreadable && k.Type != PayloadBlock:
			return fmt.Errorf("%w: number %d, of type %d", errExtension, k.Number, k.Type)
		}
	}
	return b.checkFlags()
}

// find returns the index of the first block of a type, or -1.
func (b *Bundle) find(t BlockType) int {
	for i := range b.Blocks {
		if b.Blocks[i].Type == t {
			return i
		}
	}
	return -1
}

// findNumber returns the index of the first block with a number, or -1.
func (b *Bundle) findNumber(number uint64) int {
	for i := range b.Blocks {
		if b.Blocks[i].Number == number {
			return i
		}
	}
	return -1
}

func (b *Bundle) payload() *Block { return &b.Blocks[len(b.Blocks)-1] }

// Payload returns the data of the payload block.
func (b *Bundle) Payload() rope.Rope { return b.payload().Data() }

// Bytes returns the bundle with its edits: the rope that was parsed, if there are
// none. The result does not change when b is edited or reused.
func (b *Bundle) Bytes() rope.Rope {
	var out rope.Builder
	from, to := int64(0), b.primary.end // the latest stretch of untouched bytes
	if b.opening != nil {
		out.Append(rope.Of(b.opening))
		from = to
	}
	for i := range b.Blocks {
		switch k := &b.Blocks[i]; {
		case k.edited:
			out.Append(b.raw.Slice(from, to))
			out.Append(k.in)
			from = to
		case k.start != to:
			out.Append(b.raw.Slice(from, to))
			from, to = k.start, k.end
		default:
			to = k.end
		}
	}
	if from == 0 {
		return b.raw
	}
	if b.payload().edited {
		from = b.raw.Len() - 1 // the break code
	}
	out.Append(b.raw.Slice(from, b.raw.Len()))
	return out.Rope()
}

// RemoveBlock removes every extension block of a type, and reports whether there was one. It keeps
// what BPSec protects, and what RFC 9171 requires: the payload, and the age of a bundle without a creation time.
func (b *Bundle) RemoveBlock(t BlockType) bool {
	if t == PayloadBlock || t == AgeBlock && b.Created == 0 {
		return false
	}
	before := len(b.Blocks)
	b.Blocks = slices.DeleteFunc(b.Blocks, func(k Block) bool { return k.Type == t && !k.protected })
	return len(b.Blocks) < before
}

// ProcessUnknownBlocks applies step 4 of RFC 9171 5.6 to the blocks that cannot be processed. It removes
// those that ask to be discarded, or returns ErrUnsupported if one asks for the bundle's deletion.
func (b *Bundle) ProcessUnknownBlocks() error {
	for i := range b.Blocks {
		if k := &b.Blocks[i]; k.Unprocessable() && k.Flags&DeleteBundleIfUnknown != 0 {
			return fmt.Errorf("%w: number %d, of type %d", ErrUnsupported, k.Number, k.Type)
		}
	}
	b.Blocks = slices.DeleteFunc(b.Blocks, func(k Block) bool {
		return k.Unprocessable() && k.Flags&DiscardIfUnknown != 0 && !k.protected && (k.Type != AgeBlock || b.Created != 0)
	})
	return nil
}
