// SPDX-License-Identifier: GPL-3.0-or-later

package bundle

import (
	"errors"

	"github.com/dtn7/cboring"
)

// The security blocks (RFC 9172 11.1). They are carried, and read only for the numbers of their targets.
const (
	integrityBlock       BlockType = 11
	confidentialityBlock BlockType = 12
)

func (t BlockType) secures() bool { return t == integrityBlock || t == confidentialityBlock }

// PayloadEncrypted reports whether the payload is the ciphertext of a BPSec confidentiality block.
func (b *Bundle) PayloadEncrypted() bool { return b.payload().encrypted }

// secured reports whether there is a security block. Any may cover the primary block, and does by default (RFC 9173).
func (b *Bundle) secured() bool {
	return b.find(integrityBlock) >= 0 || b.find(confidentialityBlock) >= 0
}

// markTargets notes what is protected. Confidentiality comes first, since it can hide
// an integrity block, whose targets are then among its own (RFC 9172 3.9).
func (b *Bundle) markTargets() error {
	for _, t := range [...]BlockType{confidentialityBlock, integrityBlock} {
		for i := range b.Blocks {
			if k := &b.Blocks[i]; k.Type == t && !k.encrypted {
				if err := b.markTargetsOf(k); err != nil {
					return err
				}
			}
		}
	}
	return nil
}

// markTargetsOf reads the first item of an abstract security block (RFC 9172 3.6).
// If it is not a list of targets, any block may be one.
func (b *Bundle) markTargetsOf(security *Block) error {
	d := decoder{in: security.Data()}
	count := indefinite
	if !d.accept(cboring.IndefiniteArray) {
		count = int(min(d.head(cboring.Array, errArray), maxBlocks+1))
	}
	for i := 0; d.err == nil && (i < count || count == indefinite && d.more()); i++ {
		d.require(i < maxBlocks, errItems)
		if target := b.findNumber(d.uint()); target >= 0 && d.err == nil {
			k := &b.Blocks[target]
			k.protected, k.encrypted = true, k.encrypted || security.Type == confidentialityBlock
			k.unreadable = k.unreadable || k.encrypted && k.Type.known()
		}
	}
	if !errors.Is(d.err, ErrMalformed) {
		return d.err
	}
	for i := range b.Blocks {
		b.Blocks[i].protected = true
	}
	return nil
}
