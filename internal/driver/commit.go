// SPDX-License-Identifier: GPL-3.0-or-later

package driver

import (
	"context"
	"time"
)

// retryEvery is the pause after a commit that failed.
const retryEvery = 500 * time.Millisecond

type commits struct {
	commitWanted chan struct{}
	committed    chan struct{} // closed and replaced when a commit ends, either way
}

// commitLoop starts a commit as soon as the last has ended, so each takes in all that happened meanwhile.
func (d *Driver) commitLoop() {
	failing := false
	for {
		select {
		case <-d.commitWanted:
		case <-d.done:
			return
		}
		err := d.commit()
		if err == nil && failing {
			d.log.Info("The store works again")
		} else if err != nil && !failing {
			d.log.WithError(err).Error("New work is refused until the store works again")
		}
		if failing = err != nil; failing {
			select {
			case <-time.After(retryEvery):
			case <-d.done:
				return
			}
		}
	}
}

func (d *Driver) commit() error {
	d.mu.Lock()
	d.machine.Persist()
	batch := d.store.Seal()
	d.mu.Unlock()
	if batch == nil {
		return nil
	}
	batch.Write()

	d.mu.Lock()
	defer d.mu.Unlock()
	d.store.Finish()
	close(d.committed)
	d.committed = make(chan struct{})
	if !d.closed {
		d.step(time.Now())
	}
	return d.store.Failure()
}

// Durable waits for the commit of a ticket, and fails if the store does.
func (d *Driver) Durable(ctx context.Context, ticket uint64) error {
	for ticket != 0 {
		d.mu.Lock()
		durable, failure, next := d.store.Durable(), d.store.Failure(), d.committed
		d.mu.Unlock()
		if durable >= ticket {
			break
		}
		if failure != nil {
			return failure
		}
		select {
		case <-next:
		case <-ctx.Done():
			return ctx.Err()
		case <-d.done:
			return ErrClosed
		}
	}
	return nil
}
