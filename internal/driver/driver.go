// SPDX-License-Identifier: GPL-3.0-or-later

package driver

import (
	"context"
	"errors"
	"slices"
	"sync"
	"sync/atomic"
	"time"

	"github.com/sirupsen/logrus"

	"github.com/dtnd-ltp/dtnd-ltp/internal/base/agenda"
	"github.com/dtnd-ltp/dtnd-ltp/internal/store"
	"github.com/dtnd-ltp/dtnd-ltp/link"
)

// ErrClosed is the answer to anything asked of a driver that has stopped.
var ErrClosed = errors.New("stopped")

// Machine is a protocol stack with no I/O of its own. The methods other than
// Step are those of engine.Core.
type Machine interface {
	// Step does all that is due, and returns when to call it next; the zero time means only after an event.
	Step(now time.Time) time.Time
	Receive(now time.Time, train link.Train)
	Ready(l link.Link) bool
	Poll(now time.Time, l link.Link) []link.Train
	Carrier(now time.Time, l link.Link, transmit, receive bool)
	Radiated(now time.Time, l link.Link, count uint64)
	ClockStepped(now time.Time, by time.Duration)
	Persist()
}

// Driver runs a machine.
type Driver struct {
	machine Machine
	store   *store.Store
	log     logrus.FieldLogger

	mu      sync.Mutex
	closed  bool
	ports   []*port
	waiters []*waiter
	timer   *time.Timer
	alarm   time.Time // what the timer is set for
	clock   clock
	commits

	admitting Turn // had by the one caller of Stage that may wait for room
	linkDrops atomic.Uint64

	done      chan struct{}
	closeOnce sync.Once
	closeErr  error
	running   sync.WaitGroup
}

// waiter is a condition that is tried after every step, so that nobody is woken in vain.
type waiter struct {
	try func(now time.Time) bool
	met chan struct{}
}

// New starts a driver, which takes over the store. It has no links yet.
func New(machine Machine, s *store.Store, log logrus.FieldLogger) *Driver {
	d := &Driver{machine: machine, store: s, log: log, admitting: NewTurn(), done: make(chan struct{})}
	d.commitWanted, d.committed = make(chan struct{}, 1), make(chan struct{})
	d.clock.base = time.Now()
	d.timer = time.AfterFunc(time.Hour, d.ring)
	d.timer.Stop()
	d.running.Go(d.commitLoop)
	d.ring()
	return d
}

func (d *Driver) ring() {
	_ = d.Do(func(time.Time) { d.alarm = time.Time{} }) // a late ring finds the driver closed
}

// Do runs f with the machine to itself, and then lets the machine act.
func (d *Driver) Do(f func(now time.Time)) error {
	d.mu.Lock()
	defer d.mu.Unlock()
	if d.closed {
		return ErrClosed
	}
	now := d.now()
	f(now)
	d.step(now)
	return nil
}

// Await is Do for an f that may have to wait: f is tried again after each
// change, on any goroutine, until it returns true. If Await fails, it never did.
func (d *Driver) Await(ctx context.Context, f func(now time.Time) (done bool)) error {
	if err := ctx.Err(); err != nil {
		return err
	}
	var w *waiter
	if err := d.Do(func(now time.Time) {
		if !f(now) {
			w = &waiter{try: f, met: make(chan struct{})}
			d.waiters = append(d.waiters, w)
		}
	}); err != nil || w == nil {
		return err
	}
	var err error
	select {
	case <-w.met:
		return nil
	case <-ctx.Done():
		err = ctx.Err()
	case <-d.done:
		err = ErrClosed
	}
	d.mu.Lock()
	defer d.mu.Unlock()
	i := slices.Index(d.waiters, w)
	if i < 0 {
		return nil
	}
	d.waiters = slices.Delete(d.waiters, i, i+1)
	return err
}

// step lets the machine and the waiters act, and then wakes whoever has work.
func (d *Driver) step(now time.Time) {
	deadline := d.advance(now)
	for d.serveWaiters(now) {
		deadline = d.advance(now)
	}
	for _, p := range d.ports {
		if !p.sending && d.machine.Ready(p.key) {
			p.sending = true
			signal(p.wake)
		}
	}
	if d.store.Pending() {
		signal(d.commitWanted)
	}
	if !deadline.IsZero() && (d.alarm.IsZero() || deadline.Before(d.alarm)) {
		// The wall clock may be set while the timer runs, so a long wait is checked now and then.
		wait := min(deadline.Sub(now), lookAtClock)
		d.alarm = now.Round(0).Add(wait)
		d.timer.Reset(wait)
	}
}

func (d *Driver) advance(now time.Time) time.Time {
	d.store.Tend(now) // first, since what expires concerns the machine
	return agenda.Earliest(d.machine.Step(now), d.store.Due())
}

func (d *Driver) serveWaiters(now time.Time) (served bool) {
	d.waiters = slices.DeleteFunc(d.waiters, func(w *waiter) bool {
		met := w.try(now)
		if met {
			close(w.met)
			served = true
		}
		return met
	})
	return served
}

func signal(c chan<- struct{}) {
	select {
	case c <- struct{}{}:
	default:
	}
}

// Done is closed once the driver has stopped.
func (d *Driver) Done() <-chan struct{} { return d.done }

// Close lets the last acknowledgements leave, commits what is staged, and closes the links and the store.
func (d *Driver) Close() error {
	d.closeOnce.Do(func() {
		d.linger()
		d.mu.Lock()
		d.closed = true
		ports := d.ports
		d.timer.Stop()
		d.mu.Unlock()
		close(d.done)
		for _, p := range ports {
			d.closeErr = errors.Join(d.closeErr, p.close())
		}
		d.running.Wait()
		d.mu.Lock()
		defer d.mu.Unlock()
		d.machine.Persist()
		d.closeErr = errors.Join(d.closeErr, d.store.Commit(), d.store.Close())
	})
	return d.closeErr
}

// linger waits, briefly, for one commit and then for one round of sending.
func (d *Driver) linger() {
	ctx, cancel := context.WithTimeout(context.Background(), 500*time.Millisecond)
	defer cancel()
	var ticket uint64
	_ = d.Do(func(time.Time) { ticket = d.store.Ticket() })
	_ = d.Durable(ctx, ticket) // the final commit reports any failure
	rounds := map[*port]uint64{}
	_ = d.Await(ctx, func(time.Time) bool {
		return !slices.ContainsFunc(d.ports, func(p *port) bool {
			if _, seen := rounds[p]; !seen {
				rounds[p] = p.rounds
			}
			return (p.sending || d.machine.Ready(p.key)) && p.rounds < rounds[p]+2
		})
	})
}
