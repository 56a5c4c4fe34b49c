// SPDX-License-Identifier: GPL-3.0-or-later

package transfer

import (
	"context"
	"errors"
	"fmt"
	"sync"
	"time"

	"github.com/dtnd-ltp/dtnd-ltp/internal/cli/plain"
	"github.com/dtnd-ltp/dtnd-ltp/internal/cli/probe"
	"github.com/dtnd-ltp/dtnd-ltp/internal/driver"
	"github.com/dtnd-ltp/dtnd-ltp/internal/input/units"
)

const silentAfter = 10 * time.Second

// Confirmation has a [Sender] wait for the status reports that say how its files end.
type Confirmation struct {
	Inbox *probe.Inbox
	// Timeout counts from when the node has the last file.
	Timeout time.Duration
	// Delivered is told of each file as its report comes.
	Delivered func(Delivered)
	// Silent is called if nothing is known of any file after a while, since the timeout may be days away.
	Silent func()
}

// Delivered is a file that an application has taken.
type Delivered struct {
	Sent
	Node string    `json:"node"`
	Time time.Time `json:"time,omitzero"`
}

// fates is what is known of the files of a confirmed transfer.
type fates struct {
	*Confirmation
	allEnded context.CancelFunc

	mu       sync.Mutex
	pending  map[string]string // the file of each bundle
	failures []error
}

// await succeeds only if every file is reported as delivered.
func (c *Confirmation) await(ctx context.Context, submissions []submission) error {
	waiting, cancel := context.WithCancel(ctx)
	defer cancel()
	f := &fates{Confirmation: c, allEnded: cancel, pending: map[string]string{}}
	for _, s := range submissions {
		for i, id := range s.receipt.IDs {
			f.pending[id] = s.batch[i].path
		}
	}
	var watchers sync.WaitGroup
	for _, s := range submissions {
		watchers.Go(func() { f.watchFirstHop(waiting, s) })
	}
	files := len(f.pending)
	watchers.Go(func() {
		if driver.Pause(waiting, silentAfter) && f.left() == files {
			c.Silent()
		}
	})
	var err error
	for deadline := time.Now().Add(c.Timeout); err == nil && f.left() > 0 && time.Now().Before(deadline); {
		err = c.Inbox.AwaitFates(waiting, deadline, f.note)
	}
	cancel()
	watchers.Wait()
	return errors.Join(append(f.failures, f.unconfirmed(submissions, err))...)
}

// watchFirstHop learns of a deletion at our own node, whether or not that sends reports.
func (f *fates) watchFirstHop(ctx context.Context, s submission) {
	outcomes, _ := s.receipt.Wait(ctx) // after the node's restart, only reports can tell
	for i, err := range outcomes {
		if err != nil {
			f.note(probe.Fate{Bundle: s.receipt.IDs[i], Err: err})
		}
	}
	if errors.Join(outcomes...) != nil && f.left() == 0 {
		f.allEnded()
	}
}

func (f *fates) left() int {
	f.mu.Lock()
	defer f.mu.Unlock()
	return len(f.pending)
}

func (f *fates) note(fate probe.Fate) {
	f.mu.Lock()
	defer f.mu.Unlock()
	file, awaited := f.pending[fate.Bundle]
	switch delete(f.pending, fate.Bundle); {
	case !awaited:
	case fate.Err != nil:
		f.failures = append(f.failures, fmt.Errorf("%s: %w", plain.Name(file), fate.Err))
	default:
		f.Delivered(Delivered{Sent{file, fate.Bundle}, fate.Node, fate.Time})
	}
}

// unconfirmed names the first file of which nothing is known, and why the wait has ended.
func (f *fates) unconfirmed(submissions []submission, cause error) error {
	if cause == nil {
		cause = fmt.Errorf("none came within %s. %s", units.FormatDuration(f.Timeout), probe.ConfirmAdvice)
	}
	for _, s := range submissions {
		for _, id := range s.receipt.IDs {
			file, pending := f.pending[id]
			if pending {
				return fmt.Errorf("%s may still arrive, but there is no report of delivery: %w", andOthers(file, len(f.pending)-1), cause)
			}
		}
	}
	return nil
}
