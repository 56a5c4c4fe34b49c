// SPDX-License-Identifier: GPL-3.0-or-later

package bundle

import (
	"cmp"
	"errors"
	"fmt"

	"github.com/dtn7/cboring"

	"github.com/dtnd-ltp/dtnd-ltp/internal/base/rope"
)

// Quirks describes the sound bundles that some other implementation drops. Every such
// implementation also wants arrays of definite length in a block, and ipn IDs of two elements.
type Quirks struct {
	// FlagsWithoutCRC are the block flags that it takes only on a block that has no CRC.
	FlagsWithoutCRC BlockFlags
	// NoPayloadCRC says that it takes no CRC on the payload block, and NoFragments that it takes no fragment.
	NoPayloadCRC, NoFragments bool
	// CheckEID says why it cannot read an endpoint ID, if it cannot.
	CheckEID func(EID) error
}

var errFragment = errors.New("it is a fragment")

// Avoid edits the bundle so that an implementation with these quirks takes it. No edit changes what the
// bundle means, or a block that BPSec protects. The result says why it will be dropped all the same, if it will.
func (b *Bundle) Avoid(q *Quirks) (remaining error) {
	remaining = cmp.Or(q.check(&b.Primary), b.simplifyPrimary(), b.avoidInPreviousNode(q))
	for i := range b.Blocks {
		k := &b.Blocks[i]
		switch fault := q.fault(k); {
		case fault == "":
		case k.protected:
			remaining = cmp.Or(remaining, fmt.Errorf("block %d has %s, and BPSec protects it from change", k.Number, fault))
		default:
			b.simplify(k)
		}
	}
	return remaining
}

// check finds what no edit can mend.
func (q *Quirks) check(p *Primary) error {
	for _, id := range [...]EID{p.Destination, p.Source, p.ReportTo} {
		if err := q.CheckEID(id); err != nil {
			return fmt.Errorf("it names %v: %w", id, err)
		}
	}
	if q.NoFragments && p.IsFragment() {
		return errFragment
	}
	return nil
}

func (q *Quirks) fault(k *Block) string {
	switch {
	case k.CRC != NoCRC && k.Type == PayloadBlock && q.NoPayloadCRC:
		return "a CRC on the payload"
	case k.CRC != NoCRC && k.Flags&q.FlagsWithoutCRC != 0:
		return fmt.Sprintf("both a CRC and the flag %#x", uint64(k.Flags&q.FlagsWithoutCRC))
	case k.unusual && !k.encrypted:
		return unusualEncoding
	}
	return ""
}

const unusualEncoding = "a three-element ipn ID or an array of indefinite length"

// simplify encodes a block in the usual way, and without a CRC. The data of the payload is not read.
func (b *Bundle) simplify(k *Block) {
	h, e := k.Header, newEncoder()
	h.CRC = NoCRC
	if h.Type != PayloadBlock && h.Type.known() && !k.unreadable {
		e.extension(h, &b.extensions)
		k.replace(rope.Of(e.out))
		return
	}
	e.blockHeader(h, k.dataLength())
	head := int64(len(e.out))
	in := rope.Join(rope.Of(e.out), k.Data())
	*k = Block{Header: h, extent: extent{end: in.Len()}, in: in, edited: true, unreadable: k.unreadable, dataStart: head, dataEnd: in.Len()}
}

// simplifyPrimary departs from RFC 9171 4.3.1, which has even the encoding immutable: the bundle would be lost otherwise.
func (b *Bundle) simplifyPrimary() error {
	switch {
	case !b.primary.unusual:
		return nil
	case b.secured():
		return fmt.Errorf("the primary block has %s, and BPSec protects it from change", unusualEncoding)
	}
	if err := b.primary.verify(b.raw, b.CRC, 0); err != nil {
		return err // a new CRC must not vouch for damage
	}
	e := newEncoder()
	e.octet(cboring.IndefiniteArray)
	e.primary(&b.Primary)
	b.opening = e.out
	return nil
}

// avoidInPreviousNode removes a block that the peer could not read, since it only serves this hop.
func (b *Bundle) avoidInPreviousNode(q *Quirks) error {
	if node, ok := b.PreviousNode(); ok && q.CheckEID(node) != nil && !b.RemoveBlock(PreviousNodeBlock) {
		return fmt.Errorf("the peer cannot read the previous node %v, and BPSec protects it from change", node)
	}
	return nil
}
