// SPDX-License-Identifier: GPL-3.0-or-later

package bundle

import (
	"errors"

	"github.com/dtn7/cboring"

	"github.com/dtnd-ltp/dtnd-ltp/internal/base/rope"
)

// BlockType is a block type code (RFC 9171 9.1).
type BlockType uint64

// The block types that this package can process.
const (
	PayloadBlock      BlockType = 1
	PreviousNodeBlock BlockType = 6
	AgeBlock          BlockType = 7
	HopCountBlock     BlockType = 10
)

func (t BlockType) known() bool {
	return t == PayloadBlock || t == PreviousNodeBlock || t == AgeBlock || t == HopCountBlock
}

// BlockFlags are the block processing control flags (RFC 9171 4.2.4).
type BlockFlags uint64

// The block flags that RFC 9171 assigns. Others are kept and ignored.
const (
	Replicate             BlockFlags = 1 << 0
	ReportIfUnknown       BlockFlags = 1 << 1
	DeleteBundleIfUnknown BlockFlags = 1 << 2
	DiscardIfUnknown      BlockFlags = 1 << 4
)

const payloadNumber = 1

// Header holds the fields of a canonical block that precede its data (RFC 9171 4.3.2).
type Header struct {
	Type   BlockType
	Number uint64
	Flags  BlockFlags
	CRC    CRCType
}

func (h Header) items() int { return 5 + h.CRC.items() }

// Block is a canonical block.
type Block struct {
	Header
	extent
	in                   rope.Rope // the bundle as parsed or, once the block is edited, the block alone
	edited               bool
	unreadable           bool // of a known type, but encrypted or not what the type calls for
	protected, encrypted bool // by a BPSec block
	dataStart, dataEnd   int64
}

// Data returns the block-type-specific data.
func (k *Block) Data() rope.Rope { return k.in.Slice(k.dataStart, k.dataEnd) }

// Unprocessable reports whether the block's flags for that case apply. They do not to a security
// block or to ciphertext, which are for the security acceptor to process (RFC 9172 5.1).
func (k *Block) Unprocessable() bool {
	return (k.unreadable || !k.Type.known()) && !k.Type.secures() && !k.encrypted
}

func (k *Block) dataLength() int64 { return k.dataEnd - k.dataStart }

func (k *Block) bytes() rope.Rope { return k.in.Slice(k.start, k.end) }

// block reads a canonical block into k, and the content of a known extension block into x.
func (d *decoder) block(k *Block, x *extensions) {
	k.in, k.start, d.unusual = d.in, d.offset(), false
	count := d.open()
	k.Header = Header{Type: BlockType(d.uint()), Number: d.uint(), Flags: BlockFlags(d.uint()), CRC: d.crcType()}
	length := d.length(cboring.ByteString, errBytes)
	k.dataStart, k.dataEnd = d.offset(), d.offset()+length
	if k.Type != PayloadBlock && k.Type.known() {
		before := *d
		d.content(k, x)
		if k.unreadable = d.err != nil && errors.Is(d.err, ErrMalformed); k.unreadable {
			*d = before
		}
	}
	d.skip(max(0, k.dataEnd-d.offset()))
	d.crc(k.CRC, &k.extent)
	d.close(count, k.items())
	k.end, k.unusual = d.offset(), d.unusual
}

func (d *decoder) content(k *Block, x *extensions) {
	switch k.Type {
	case PreviousNodeBlock:
		d.eid(&x.previous)
	case AgeBlock:
		x.age = Millis(d.uint())
	case HopCountBlock:
		x.hops = d.hops()
	}
	d.require(d.offset() == k.dataEnd, errExtension)
}
