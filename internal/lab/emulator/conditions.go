// SPDX-License-Identifier: GPL-3.0-or-later

package emulator

import (
	"errors"
	"fmt"
	"time"
)

// DefaultReorderDelay stands in for a ReorderDelay of zero.
const DefaultReorderDelay = 10 * time.Millisecond

// Conditions describes a path. The zero value is a perfect one.
type Conditions struct {
	// Delay is the time from a datagram's last bit leaving to its arrival.
	Delay time.Duration
	// Jitter is the most that is added to Delay, at random. It keeps datagrams in order.
	Jitter time.Duration
	// Loss is the fraction of datagrams that are lost.
	Loss float64
	// Burst is the mean length of a run of losses. Up to 1, losses are independent.
	Burst float64
	// Duplicate is the fraction of datagrams that arrive twice.
	Duplicate float64
	// Reorder is the fraction of datagrams that are held back, so that others overtake them.
	Reorder float64
	// ReorderDelay is the longest that such a datagram is held back.
	ReorderDelay time.Duration
	// BitsPerSecond is the rate, counting only the datagrams' own bytes. Zero is unlimited.
	BitsPerSecond uint64
	// QueueLimit is how many bytes may wait for the transmitter before further
	// datagrams are dropped. Zero is unlimited.
	QueueLimit int64
}

// Validate names what makes no sense in conditions that a user gave.
func (c Conditions) Validate() error {
	var burst error
	if !(c.Burst >= 0 && c.Burst <= 1e9) {
		burst = fmt.Errorf("burst length %v is not between 0 and 1e9", c.Burst)
	}
	return errors.Join(
		notNegative("delay", c.Delay), notNegative("jitter", c.Jitter),
		fraction("loss", c.Loss), burst, fraction("duplication", c.Duplicate),
		fraction("reordering", c.Reorder), notNegative("reordering delay", c.ReorderDelay),
		notNegative("queue limit", c.QueueLimit),
	)
}

func notNegative[T ~int64](name string, v T) error {
	if v < 0 {
		return fmt.Errorf("%s %v is negative", name, v)
	}
	return nil
}

func fraction(name string, v float64) error {
	if v >= 0 && v <= 1 {
		return nil
	}
	return fmt.Errorf("%s %v is not between 0 and 1", name, v)
}

// lossChance returns the chance of losing a datagram, given the fate of the
// one before. This is the Gilbert model, with Loss as its long-run mean.
func (c *Conditions) lossChance(afterLoss bool) float64 {
	if c.Burst <= 1 || c.Loss >= 1 {
		return c.Loss
	}
	odds := c.Loss / (1 - c.Loss)
	burst := max(c.Burst, odds) // so much loss cannot come in shorter bursts
	if afterLoss {
		return 1 - 1/burst
	}
	return odds / burst
}
