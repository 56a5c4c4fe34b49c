// SPDX-License-Identifier: GPL-3.0-or-later

package engine

// Block returns the block and the tag of an open transmission, as the notice of its cancellation
// would give them. A client can so decide whether to cancel it, and send its data another way.
func (c *Core) Block(id SessionID) (_ Indication, open bool) {
	t := c.transmissions.get(id.Number)
	if t == nil || id.Originator != c.id {
		return Indication{}, false
	}
	i := t.indication(TransmissionCancelled)
	i.Data, i.Tag = t.data, t.tag
	return i, true
}

// Transmissions returns the IDs of the open transmissions, in order of their numbers.
func (c *Core) Transmissions() (ids []SessionID) {
	for _, t := range c.transmissions.sorted() {
		ids = append(ids, t.id)
	}
	return ids
}

// SilenceChanges counts the times that any peer has fallen silent or answered again. [PeerStatus.SilentSince] says which.
func (c *Core) SilenceChanges() uint64 { return c.silenceChanges }
