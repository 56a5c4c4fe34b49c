// SPDX-License-Identifier: GPL-3.0-or-later

package engine

// Receiving reports whether a reception is open. One that lacks only green data closes with no indication.
func (c *Core) Receiving(id SessionID) bool {
	p := c.peers[id.Originator]
	return p != nil && p.receptions[id.Number] != nil
}
