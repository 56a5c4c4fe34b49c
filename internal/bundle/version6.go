// SPDX-License-Identifier: GPL-3.0-or-later

package bundle

// version6 is the first byte of a bundle of RFC 5050. Such bundles are only measured, to find what follows them.
const version6 = 6

// skipVersion6 passes over what follows that byte (RFC 5050 4.5).
func (d *decoder) skipVersion6() {
	const lastBlock, hasReferences = 1 << 3, 1 << 6
	d.sdnv() // the bundle's flags
	d.skipCounted()
	for blocks, flags := 0, uint64(0); flags&lastBlock == 0 && d.err == nil; blocks++ {
		d.require(blocks < maxBlocks, errBlocks)
		d.bigEndian(1) // the block's type
		if flags = d.sdnv(); flags&hasReferences != 0 {
			references := d.sdnv()
			d.require(references <= maxItems, errItems)
			for range 2 * min(references, maxItems) {
				d.sdnv()
			}
		}
		d.skipCounted()
	}
}

// skipCounted passes over a length and that many bytes.
func (d *decoder) skipCounted() { d.skip(d.within(d.sdnv())) }

// sdnv reads a number of RFC 6256.
func (d *decoder) sdnv() (n uint64) {
	for more := true; more && d.err == nil; {
		d.require(n>>57 == 0, errSDNV)
		b := d.bigEndian(1)
		n, more = n<<7|b&0x7f, b&0x80 != 0
		d.require(n != 0 || !more, errSDNV)
	}
	return n
}
