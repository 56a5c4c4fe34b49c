// SPDX-License-Identifier: GPL-3.0-or-later

package agent

import (
	"errors"
	"slices"
	"time"

	"github.com/dtnd-ltp/dtnd-ltp/internal/bundle"
	"github.com/dtnd-ltp/dtnd-ltp/internal/convergence"
	"github.com/dtnd-ltp/dtnd-ltp/internal/store"
)

// answerBatch is the most bundles that a service makes at once.
const answerBatch = 256

// Services are what the agent answers by itself. The zero value is neither.
type Services struct {
	// Echo lists the endpoints that answer pings.
	Echo []bundle.EID
	// StatusReports has it send those that bundles ask for (RFC 9171 5.1).
	StatusReports bool
}

// SetServices replaces the services. Answers that are already owed are still sent. It needs no lock.
func (c *Core) SetServices(s Services) { c.services.Store(&s) }

// echoes needs no lock.
func (c *Core) echoes(e bundle.EID) bool { return slices.Contains(c.services.Load().Echo, e) }

// service makes one bundle for each entry of a queue.
type service interface {
	// answer has no lock.
	answer(now time.Time, e store.Entry, b *bundle.Bundle) (Message, error)
	// answered is told whether the bundle was made, while the entry can still be read.
	answered(now time.Time, e store.Entry, failure error)
}

// answering is the task of a service. What is owed joins its queue in the commit of
// its cause, and leaves in the commit of its answer, so a crash neither loses nor doubles one.
type answering struct {
	core    *Core
	job     *Job
	service service
	queue   *store.Queue
	// every is the time that each answer takes up, which limits their rate.
	every time.Duration

	entries []store.Entry
	batch   []routed
}

func (a *answering) open(c *Core, s service, name string, perSecond time.Duration) (err error) {
	*a = answering{core: c, job: c.addJob(a), service: s, every: time.Second / perSecond}
	a.queue, err = c.openQueue(name, func(now time.Time, e store.Entry) { s.answered(now, e, convergence.ErrExpired) })
	return err
}

func (a *answering) pick(time.Time) bool {
	for len(a.entries) < answerBatch && a.queue.Peek() != nil {
		a.entries = append(a.entries, a.queue.Take())
	}
	return len(a.entries) > 0
}

func (a *answering) work(now time.Time) error {
	var b bundle.Bundle
	for _, e := range a.entries[len(a.batch):] {
		var r routed
		m, err := a.service.answer(now, e, &b)
		if err == nil {
			r, err = a.core.create(now, m, &b)
		}
		if errors.Is(err, store.ErrUnreadable) {
			return err
		}
		r.own, r.cause = true, err
		a.batch = append(a.batch, r)
	}
	return nil
}

func (a *answering) settle(now time.Time) {
	c := a.core
	c.sequence.reserve(c.store)
	for i, e := range a.entries {
		r := &a.batch[i]
		if a.service.answered(now, e, r.cause); r.cause == nil {
			r.Flush = i+1 == len(a.batch) || a.batch[i+1].destination.Node() != r.destination.Node() // somebody waits for it
			c.counters.Created++
			c.dispatch(now, r)
		}
		c.remove(a.queue, e)
	}
	a.job.rest(now, a.every*time.Duration(len(a.entries)))
	a.entries, a.batch = nil, nil
}
