// SPDX-License-Identifier: GPL-3.0-or-later

package convergence

import (
	"time"

	"github.com/dtnd-ltp/dtnd-ltp/internal/base/agenda"
	"github.com/dtnd-ltp/dtnd-ltp/internal/base/rope"
)

const (
	// An intake takes arrivals until it has maxDeliveries or maxIntake bytes, and gives that many deliveries at a time.
	maxDeliveries = 512
	maxIntake     = 8 << 20

	// RetryEvery is an agent's pause after a failure that may pass.
	RetryEvery = 500 * time.Millisecond
	// maxMemory bounds how long an agent remembers a bundle.
	maxMemory = 30 * 24 * time.Hour
)

// Arrival is what a layer received in one piece, such as an LTP block. It stays in the
// store until all its deliveries are released. Its methods need no lock, so it can be taken apart away from the links.
type Arrival interface {
	Len() int64
	// Next takes the next delivery. An error is one of the disk that may pass, and leaves the arrival as it was.
	Next() (Delivery, error)
	// Done reports that there are no more deliveries.
	Done() bool
}

// Delivery is one bundle from an arrival, or a stretch of it that is not one.
type Delivery struct {
	Peer     uint64
	Received time.Time
	// Bundle is well formed, and its CRCs are right. It may be read until it is released.
	Bundle rope.Rope
	// Err says why it is not one. Bundle is then empty, or what came in its place, for a status report.
	Err   error
	Share Share
}

// Share is a delivery's stretch of its arrival.
type Share struct {
	Of         Arrival
	Start, End int64
}

// Intake holds the arrivals that an agent is taking apart. The zero value is empty.
type Intake struct{ arrivals []Arrival }

// Empty reports that there is nothing left to unpack.
func (in *Intake) Empty() bool { return len(in.arrivals) == 0 }

// Fill gives an empty intake the oldest arrivals of a layer, and reports whether there were any.
func (in *Intake) Fill(l Layer, durableOnly bool) bool {
	for size := int64(0); len(in.arrivals) < maxDeliveries && size < maxIntake; {
		a := l.Take(durableOnly)
		if a == nil {
			break
		}
		in.arrivals, size = append(in.arrivals, a), size+a.Len()
	}
	return !in.Empty()
}

// Unpack appends some deliveries to a list, up to an error of [Arrival.Next]. It needs no lock.
func (in *Intake) Unpack(list []Delivery) ([]Delivery, error) {
	for limit := len(list) + maxDeliveries; !in.Empty() && len(list) < limit; {
		d, err := in.arrivals[0].Next()
		if err != nil {
			return list, err
		}
		if list = append(list, d); in.arrivals[0].Done() {
			in.arrivals[0], in.arrivals = nil, in.arrivals[1:]
		}
	}
	return list, nil
}

// RememberUntil returns when an agent may cease to recognise the duplicates of a bundle.
func RememberUntil(now, expiry time.Time) time.Time {
	return agenda.Earliest(expiry, now.Add(maxMemory))
}
