// SPDX-License-Identifier: GPL-3.0-or-later

package mend

import (
	"cmp"
	"maps"
	"slices"

	"github.com/dtnd-ltp/dtnd-ltp/internal/base/record"
	"github.com/dtnd-ltp/dtnd-ltp/internal/store/pages"
)

// session names a reception by its peer and number, or a transmission by its number.
type session struct {
	received     bool
	peer, number uint64
}

func (s session) numbers() []uint64 {
	if s.received {
		return []uint64{s.peer, s.number}
	}
	return []uint64{s.number}
}

// prefix starts the keys of all its records.
func (s session) prefix() []byte {
	if s.received {
		return record.Key(keyReception, s.numbers()...)
	}
	return record.Key(keyTransmission, s.numbers()...)
}

// remnant is what was found of a session.
type remnant struct {
	head    bool // its first record, without which the engine refuses the others
	pieces  bool // received data; a reception without any has delivered its block
	damaged bool
}

type sessions map[session]remnant

// note counts a record towards its session, if it has one.
func (all sessions) note(key []byte, hasData, damaged bool) {
	k := kindOf(key)
	numbers := record.KeyNumbers(key, k.prefix)
	var s session
	switch {
	case k.prefix == keyReception && len(numbers) >= 2:
		s = session{true, numbers[0], numbers[1]}
	case k.prefix == keyTransmission && len(numbers) >= 1:
		s = session{number: numbers[0]}
	default:
		return
	}
	r := all[s]
	all[s] = remnant{r.head || len(numbers) == len(s.numbers()), r.pieces || hasData, r.damaged || damaged}
}

// broken returns those that cannot go on. If anything received was lost, that includes the
// receptions that have delivered their block: their senders have yet to hear so, and can send it again.
func (all sessions) broken(gaps pages.Gaps, lostReceived bool) []session {
	broken := slices.DeleteFunc(slices.Collect(maps.Keys(all)), func(s session) bool {
		r := all[s]
		return r.head && !r.damaged && !gaps.Touch(s.prefix()) && (!s.received || r.pieces || !lostReceived)
	})
	slices.SortFunc(broken, func(a, b session) int { return cmp.Or(cmp.Compare(a.peer, b.peer), cmp.Compare(a.number, b.number)) })
	return broken
}
