// SPDX-License-Identifier: GPL-3.0-or-later

package driver

import (
	"context"
	"errors"
	"time"
)

// ErrBusy marks a refusal that may pass.
var ErrBusy = errors.New("busy")

// Stage runs f, again and again while it fails with [ErrBusy], and returns the
// ticket that makes its changes durable. f must change nothing when it fails.
func (d *Driver) Stage(ctx context.Context, f func(now time.Time) error) (ticket uint64, err error) {
	var refusal error
	try := func(now time.Time) bool {
		if refusal = f(now); refusal == nil {
			ticket = d.store.Ticket()
		}
		return !errors.Is(refusal, ErrBusy)
	}
	var done bool
	if err = d.Do(func(now time.Time) { done = try(now) }); err == nil && !done {
		err = d.admitting.Take(ctx, func() error { return d.Await(ctx, try) })
	}
	if err != nil && refusal != nil {
		return 0, gaveUp{refusal, err}
	}
	return ticket, errors.Join(err, refusal)
}

// gaveUp reads as what was waited for, and also wraps what ended the wait.
type gaveUp struct{ refusal, cause error }

func (g gaveUp) Error() string { return g.refusal.Error() }

func (g gaveUp) Unwrap() []error { return []error{g.refusal, g.cause} }

// Turn is a lock for which one can give up waiting.
type Turn chan struct{}

// NewTurn returns a turn that nobody has.
func NewTurn() Turn { return make(Turn, 1) }

// Take runs f alone, unless the context ends first.
func (t Turn) Take(ctx context.Context, f func() error) error {
	select {
	case t <- struct{}{}:
		defer func() { <-t }()
		return f()
	case <-ctx.Done():
		return ctx.Err()
	}
}
