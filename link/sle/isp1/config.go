// SPDX-License-Identifier: GPL-3.0-or-later

package isp1

import (
	"cmp"
	"errors"
	"fmt"
	"math"
	"time"
)

// Config sets up the transport mapping layer. Its zero value works, and uses
// no heartbeats.
type Config struct {
	// Heartbeat is the longest silence that an initiator proposes for either
	// side, in whole seconds. Zero turns heartbeats off.
	Heartbeat time.Duration
	// DeadFactor is the number of silent intervals after which the connection
	// counts as dead, as an initiator proposes it. The default is 4.
	DeadFactor int
	// AcceptHeartbeat lets a responder judge the proposal. By default it takes
	// any but heartbeats with a dead factor below 2.
	AcceptHeartbeat func(interval time.Duration, deadFactor int) bool
	// StartTimeout is how long a responder waits for the context message and
	// the first PDU (the TMS timer). The default is 30 seconds.
	StartTimeout time.Duration
	// CloseTimeout is how long the peer has to close after an abort (the CPA
	// timer), or to take the last PDUs after a release. The default is 5 seconds.
	CloseTimeout time.Duration
	// MaxPDUSize bounds the PDUs that are accepted. The default is 4 MiB.
	MaxPDUSize int
}

func (c Config) withDefaults() (Config, error) {
	c.DeadFactor = cmp.Or(c.DeadFactor, 4)
	c.StartTimeout = cmp.Or(c.StartTimeout, 30*time.Second)
	c.CloseTimeout = cmp.Or(c.CloseTimeout, 5*time.Second)
	c.MaxPDUSize = cmp.Or(c.MaxPDUSize, 4<<20)
	if c.AcceptHeartbeat == nil {
		c.AcceptHeartbeat = func(interval time.Duration, deadFactor int) bool {
			return interval == 0 || deadFactor >= 2
		}
	}
	switch {
	case c.Heartbeat < 0 || c.Heartbeat > math.MaxUint16*time.Second || c.Heartbeat%time.Second != 0:
		return c, fmt.Errorf("isp1: heartbeat %v is not 0 to 65535 whole seconds", c.Heartbeat)
	case c.DeadFactor < 0 || c.DeadFactor > math.MaxUint16:
		return c, fmt.Errorf("isp1: dead factor %d is not 1 to 65535", c.DeadFactor)
	case c.StartTimeout < 0 || c.CloseTimeout < 0 || c.MaxPDUSize < 0:
		return c, errors.New("isp1: StartTimeout, CloseTimeout and MaxPDUSize may not be negative")
	}
	return c, nil
}
