// SPDX-License-Identifier: GPL-3.0-or-later

package driver

import (
	"context"
	"crypto/rand"
	"time"
)

// Try is [Driver.Do] for a function that can fail.
func (d *Driver) Try(f func(now time.Time) error) (err error) {
	if closed := d.Do(func(now time.Time) { err = f(now) }); closed != nil {
		return closed
	}
	return err
}

// Ask makes a request of the machine, and waits for it to call done.
func Ask[T any](ctx context.Context, d *Driver, request func(now time.Time, done func(T, error)) error) (none T, err error) {
	type answer struct {
		value T
		err   error
	}
	answered := make(chan answer, 1)
	done := func(value T, err error) { answered <- answer{value, err} }
	if err := d.Try(func(now time.Time) error { return request(now, done) }); err != nil {
		return none, err
	}
	select {
	case a := <-answered:
		return a.value, a.err
	case <-ctx.Done():
		return none, ctx.Err()
	case <-d.done:
		return none, ErrClosed
	}
}

// Pause waits for a time, and reports whether the context has lasted.
func Pause(ctx context.Context, d time.Duration) bool {
	select {
	case <-ctx.Done():
		return false
	case <-time.After(d):
		return true
	}
}

// Seed returns an unpredictable seed for a machine's random numbers.
func Seed() (seed [32]byte) {
	_, _ = rand.Read(seed[:]) // it never fails
	return seed
}
