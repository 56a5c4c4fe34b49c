// SPDX-License-Identifier: GPL-3.0-or-later

package relay

import (
	"cmp"
	"errors"
	"fmt"
	"net"
	"net/netip"
	"sync"
	"time"

	"github.com/sirupsen/logrus"

	"github.com/dtnd-ltp/dtnd-ltp/internal/lab/emulator"
	"github.com/dtnd-ltp/dtnd-ltp/link"
	"github.com/dtnd-ltp/dtnd-ltp/link/udp"
)

const (
	// destination is the only peer of a lane's outgoing socket.
	destination = 0
	warnEvery   = 10 * time.Second
)

type way int

const (
	forward way = iota
	back
)

func (w way) String() string { return [...]string{"forward", "back"}[w] }

// Lane is one direction of a running relay. Its methods may be called from any goroutine.
type Lane struct {
	way     way
	in, out *udp.Link
	log     logrus.FieldLogger
	// wake tells deliver that the next arrival is earlier than it knew.
	wake chan struct{}

	mu       sync.Mutex
	medium   *medium
	warnedAt time.Time
}

// Addr returns the address on which the lane listens.
func (l *Lane) Addr() netip.AddrPort { return l.in.Addr() }

// SetDestination sets where datagrams are delivered.
func (l *Lane) SetDestination(address string) error {
	own := l.Addr()
	if to, err := netip.ParseAddrPort(address); err == nil && to.Port() == own.Port() &&
		(to.Addr() == own.Addr() || to.Addr().IsLoopback() && own.Addr().IsUnspecified()) {
		return fmt.Errorf("%v: destination %s is the relay itself", l.way, address)
	}
	if err := l.out.SetPeer(destination, address); err != nil {
		return fmt.Errorf("%v: %w", l.way, err)
	}
	return nil
}

// SetConditions changes what happens to the datagrams that come in from now on.
func (l *Lane) SetConditions(conditions emulator.Conditions) {
	l.mu.Lock()
	defer l.mu.Unlock()
	l.medium.conditions = conditions
}

// SetUp starts or ends an outage, in addition to those of the schedule.
func (l *Lane) SetUp(up bool) {
	l.mu.Lock()
	defer l.mu.Unlock()
	l.medium.setUp(time.Now(), up)
}

// Counters returns the counts so far. Overflowed includes what exceeded the memory limit.
func (l *Lane) Counters() emulator.Counters {
	l.mu.Lock()
	defer l.mu.Unlock()
	return l.medium.counters()
}

// admit moves datagrams from the socket to the medium.
func (l *Lane) admit() {
	for {
		trains, err := l.in.Receive()
		if errors.Is(err, net.ErrClosed) {
			return
		}
		l.mu.Lock()
		before, waiting := l.medium.path.Next()
		full := l.medium.send(time.Now(), trains)
		after, _ := l.medium.path.Next()
		l.mu.Unlock()
		l.warn(errors.Join(err, full))
		if !waiting || after.Before(before) {
			select {
			case l.wake <- struct{}{}:
			default:
			}
		}
	}
}

// deliver moves datagrams from the medium to the destination as they fall due.
func (l *Lane) deliver(stop <-chan struct{}, capture *capture) {
	timer := time.NewTimer(0)
	defer timer.Stop()
	var due convoy
	for {
		select {
		case <-stop:
			return
		case <-l.wake:
		case <-timer.C:
		}
		l.mu.Lock()
		l.medium.receive(time.Now(), &due)
		next, more := l.medium.path.Next()
		l.mu.Unlock()
		l.emit(due.trains, capture)
		if more {
			timer.Reset(time.Until(next))
		}
	}
}

func (l *Lane) emit(trains []link.Train, capture *capture) {
	if len(trains) == 0 {
		return
	}
	if capture != nil { // first, so that an answer is never recorded before its cause
		l.warn(capture.record(l.way, trains))
	}
	if err := l.out.Send(trains); err != nil && !errors.Is(err, net.ErrClosed) {
		// The link's own wording names an engine, and a relay has none.
		l.warn(fmt.Errorf("delivering: %w", cmp.Or(errors.Unwrap(err), err)))
	}
}

func (l *Lane) warn(err error) {
	if err == nil || l.log == nil {
		return
	}
	l.mu.Lock()
	due := time.Since(l.warnedAt) >= warnEvery
	if due {
		l.warnedAt = time.Now()
	}
	l.mu.Unlock()
	if due {
		l.log.WithField("direction", l.way.String()).WithError(err).Warn("Relay could not handle some datagrams")
	}
}
