// SPDX-License-Identifier: GPL-3.0-or-later

package driver

import (
	"context"
	"runtime"
	"time"
)

const (
	// retryEvery is the pause after a commit that failed.
	retryEvery = 500 * time.Millisecond
	// A commit that gathers waits up to gatherPauses times, while each pause brings gatherBytes more.
	gatherPause, gatherPauses, gatherBytes = 500 * time.Microsecond, 8, 256 << 10
)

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
		d.gather()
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

// gather lets a burst of data share a commit if there is only one processor, whose time each commit takes from the link.
func (d *Driver) gather() {
	for last, pauses := int64(0), 0; pauses < gatherPauses; pauses++ {
		d.mu.Lock()
		staged := d.store.Staged()
		d.mu.Unlock()
		if staged-last < gatherBytes || runtime.GOMAXPROCS(0) > 1 {
			return
		}
		last = staged
		time.Sleep(gatherPause)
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
		d.step(d.now())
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
