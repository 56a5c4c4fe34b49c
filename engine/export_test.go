// SPDX-License-Identifier: GPL-3.0-or-later

package engine

// ExhaustSerials leaves each open session one serial number.
func (c *Core) ExhaustSerials() {
	for t := range c.transmissions.all() {
		t.nextSerial = maxSerial
	}
	for _, p := range c.peers {
		for _, r := range p.receptions {
			r.nextSerial = maxSerial
		}
	}
}

// SkipToLastNumbers has the next block of session numbers be the last before they wrap.
func (c *Core) SkipToLastNumbers() { c.numbers.next = blockCount - 1 }

// QueuedControl returns the length of a peer's queue of control segments.
func (c *Core) QueuedControl(peer uint64) int { return c.peers[peer].control.Len() }

// Outstanding returns the length of a peer's line of checkpoints.
func (c *Core) Outstanding(peer uint64) int { return c.peers[peer].outstanding.Len() }
