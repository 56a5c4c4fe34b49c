// SPDX-License-Identifier: GPL-3.0-or-later

package store

// Room returns how many more bytes a store on disk could take when it last looked, as [Store.Admit] does.
func (s *Store) Room() int64 {
	if !s.Persistent() {
		return 0
	}
	return max(0, s.room-s.uncommitted())
}
