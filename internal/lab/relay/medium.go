// SPDX-License-Identifier: GPL-3.0-or-later

package relay

import (
	"cmp"
	"errors"
	"time"

	"github.com/dtnd-ltp/dtnd-ltp/internal/lab/emulator"
	"github.com/dtnd-ltp/dtnd-ltp/link"
)

var errMemory = errors.New("dropping datagrams: those on their way fill the memory limit")

// medium is a path under a schedule and a memory limit. It has no clock or lock.
type medium struct {
	path       *emulator.Path
	conditions emulator.Conditions
	state      Change
	pending    Schedule
	heldDown   bool

	memory                int
	refused, refusedBytes uint64
}

func newMedium(d Direction, seed uint64, memory int) *medium {
	return &medium{
		path: emulator.New(d.Conditions, seed), conditions: d.Conditions,
		state: Change{Up: true}, pending: d.Schedule, memory: memory,
	}
}

// advance catches up with the schedule. No timer is needed for that, since a
// change shows only in what is sent or received after it.
func (m *medium) advance(now time.Time) {
	for ; len(m.pending) > 0 && !m.pending[0].At.After(now); m.pending = m.pending[1:] {
		if m.state = m.pending[0]; !m.state.Up {
			m.path.DropQueued(m.state.At)
		}
	}
	conditions := m.conditions
	if m.state.HasRange {
		conditions.Delay = m.state.LightTime
	}
	if rate := m.state.BitsPerSecond; rate != 0 {
		conditions.BitsPerSecond = min(rate, cmp.Or(conditions.BitsPerSecond, rate))
	}
	m.path.SetConditions(conditions)
	m.path.SetUp(m.state.Up && !m.heldDown)
}

func (m *medium) setUp(now time.Time, up bool) {
	if m.heldDown = !up; m.heldDown {
		m.path.DropQueued(now)
	}
}

func (m *medium) send(now time.Time, trains []link.Train) (err error) {
	m.advance(now)
	for _, train := range trains {
		for datagram := range train.Segments() {
			if m.path.Memory() < m.memory {
				m.path.Send(now, datagram)
				continue
			}
			m.refused++
			m.refusedBytes += uint64(len(datagram))
			err = errMemory
		}
	}
	return err
}

// receive refills the convoy with what has arrived.
func (m *medium) receive(now time.Time, c *convoy) {
	m.advance(now)
	for c.reset(); !c.full(); {
		datagram, ok := m.path.Receive(now)
		if !ok {
			return
		}
		c.add(datagram)
	}
}

func (m *medium) counters() emulator.Counters {
	c := m.path.Counters()
	c.Sent += m.refused
	c.SentBytes += m.refusedBytes
	c.Overflowed += m.refused
	return c
}
