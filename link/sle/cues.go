// SPDX-License-Identifier: GPL-3.0-or-later

package sle

import (
	"sync"

	"github.com/dtnd-ltp/dtnd-ltp/link"
)

type linkState struct {
	transmit, receive bool
	radiated          uint64
}

// cues passes the latest state to an observer, so that neither service ever
// waits for it or calls it with a lock held.
type cues struct {
	mu      sync.Mutex
	state   linkState
	changed chan struct{}
}

func newCues() *cues { return &cues{changed: make(chan struct{}, 1)} }

func (c *cues) setTransmit(up bool)      { c.update(func() { c.state.transmit = up }) }
func (c *cues) setReceive(up bool)       { c.update(func() { c.state.receive = up }) }
func (c *cues) setRadiated(count uint64) { c.update(func() { c.state.radiated = count }) }

func (c *cues) update(change func()) {
	c.mu.Lock()
	defer c.mu.Unlock()
	before := c.state
	if change(); c.state != before {
		select {
		case c.changed <- struct{}{}:
		default:
		}
	}
}

func (c *cues) current() linkState {
	c.mu.Lock()
	defer c.mu.Unlock()
	return c.state
}

func (c *cues) report(observer link.Observer, closed <-chan struct{}) {
	var told linkState
	for {
		select {
		case <-c.changed:
		case <-closed:
			return
		}
		now := c.current()
		// The carrier goes first, so that timers start suspended if it is down.
		if now.transmit != told.transmit || now.receive != told.receive {
			observer.Carrier(now.transmit, now.receive)
		}
		if now.radiated != told.radiated {
			observer.Radiated(now.radiated)
		}
		told = now
	}
}
