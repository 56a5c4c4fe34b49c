// SPDX-License-Identifier: GPL-3.0-or-later

package engine

// maxSpares is about as many sessions as one batch of segments closes.
const maxSpares = 1024

// spares are closed sessions whose memory new ones take over. Among many open
// sessions, fresh memory and its collection would cost more than the protocol.
type spares[T any, P interface {
	*T
	// forgotten reports that no queue or timer leads to the session any more.
	forgotten() bool
}] []P

func (s *spares[T, P]) keep(closed P) {
	if len(*s) < maxSpares {
		*s = append(*s, closed)
	}
}

// take returns a session that is all zero.
func (s *spares[T, P]) take() P {
	for len(*s) > 0 {
		last := len(*s) - 1
		spare := (*s)[last]
		(*s)[last], *s = nil, (*s)[:last]
		if spare.forgotten() {
			var zero T
			*spare = zero
			return spare
		}
	}
	return new(T)
}

// Queues drop what is closed only when its turn comes. A later checkpoint or
// report has memory of its own, and once it is finished nothing follows it to its session.

func (t *transmission) forgotten() bool {
	return !t.inQueue && !t.dirty && !t.Running() && !t.first.borrowed
}

func (r *reception) forgotten() bool {
	return !r.dirty && !r.Running() && !r.deferral.Running() && !r.first.inQueue && !r.first.borrowed
}
