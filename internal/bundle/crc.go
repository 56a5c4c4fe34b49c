// SPDX-License-Identifier: GPL-3.0-or-later

package bundle

import (
	"fmt"
	"hash/crc32"

	"github.com/dtn7/cboring"

	"github.com/dtnd-ltp/dtnd-ltp/internal/base/rope"
)

// CRCType says which CRC a block carries (RFC 9171 4.2.1).
type CRCType uint8

// The CRC types.
const (
	NoCRC  CRCType = 0
	CRC16  CRCType = 1
	CRC32C CRCType = 2
)

func (t CRCType) size() int { return 2 * int(t) }

// items is what the CRC adds to its block's array.
func (t CRCType) items() int { return min(int(t), 1) }

var (
	castagnoli = crc32.MakeTable(crc32.Castagnoli)
	blank      [4]byte
)

// checksum is a running CRC of any type.
type checksum struct {
	kind  CRCType
	value uint32
}

func (c *checksum) add(p []byte) {
	switch c.kind {
	case CRC16:
		c.value = uint32(updateX25(uint16(c.value), p))
	case CRC32C:
		c.value = crc32.Update(c.value, castagnoli, p)
	}
}

// addBlank adds the zeros that stand for the CRC itself (RFC 9171 4.3.1).
func (c *checksum) addBlank() { c.add(blank[:c.kind.size()]) }

func (c *checksum) addRange(r rope.Rope, from, to int64) (err error) {
	if c.kind == CRC32C {
		c.value, err = rope.CRC32C(c.value, r, from, to)
		return err
	}
	for from < to && c.kind != NoCRC {
		run, err := rope.Run(r, from)
		if err != nil {
			return err
		}
		run = run[:min(int64(len(run)), to-from)]
		c.add(run)
		from += int64(len(run))
	}
	return nil
}

// extent is where a block lies in a rope, and the CRC that it states.
type extent struct {
	start, end int64
	crcOffset  int64
	crc        uint32
	unusual    bool // as in a decoder
}

func (d *decoder) crcType() CRCType {
	t := d.uint()
	d.require(t <= uint64(CRC32C), errCRCType)
	return CRCType(t)
}

func (d *decoder) crc(t CRCType, x *extent) {
	if t == NoCRC || d.err != nil {
		return
	}
	d.require(d.head(cboring.ByteString, errBytes) == uint64(t.size()), errCRCSize)
	x.crcOffset = d.offset()
	x.crc = uint32(d.bigEndian(t.size()))
}

func (x *extent) verify(r rope.Rope, t CRCType, number uint64) error {
	if t == NoCRC {
		return nil
	}
	sum := checksum{kind: t}
	if err := sum.addRange(r, x.start, x.crcOffset); err != nil {
		return err
	}
	sum.addBlank()
	if err := sum.addRange(r, x.crcOffset+int64(t.size()), x.end); err != nil {
		return err
	}
	if sum.value != x.crc {
		return fmt.Errorf("%w: block %d states the CRC %#x but has %#x", ErrMalformed, number, x.crc, sum.value)
	}
	return nil
}

// Verify checks the CRC of every block that has one, a part of the rope at a time.
func (b *Bundle) Verify() error {
	err := b.primary.verify(b.raw, b.CRC, 0)
	for i := 0; i < len(b.Blocks) && err == nil; i++ {
		block := &b.Blocks[i]
		err = block.verify(block.in, block.CRC, block.Number)
	}
	return err
}
