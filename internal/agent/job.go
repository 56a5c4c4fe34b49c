// SPDX-License-Identifier: GPL-3.0-or-later

package agent

import (
	"time"

	"github.com/dtnd-ltp/dtnd-ltp/internal/base/throttle"
	"github.com/dtnd-ltp/dtnd-ltp/internal/convergence"
)

// task is one kind of work on the bytes of bundles, in rounds of three steps.
type task interface {
	// pick takes from the core what the round is to work on, if there is anything.
	pick(now time.Time) bool
	// work has no lock, and touches only what was picked. An error is one of the disk that may pass, and has it called again.
	work(now time.Time) error
	// settle brings the results into the core.
	settle(now time.Time)
}

type jobState uint8

const (
	idle jobState = iota
	picked
	worked
	heldUp // it has worked, but the disk is behind
)

// Job is work that the core hands out, so that reading and checking bundles holds up no link. Jobs may run beside each other.
type Job struct {
	core    *Core
	task    task
	state   jobState
	failure error

	restsFrom, restsUntil time.Time
	warnings              throttle.Throttle
}

func (c *Core) addJob(t task) *Job {
	j := &Job{core: c, task: t}
	c.jobs = append(c.jobs, j)
	return j
}

// Jobs returns the jobs, which never change. Each is to be given a turn after every step of the machine.
func (c *Core) Jobs() []*Job { return c.jobs }

// Work runs all the jobs at once, as a simulator does, and reports whether the machine should then take another step.
func (c *Core) Work(now time.Time) (acted bool) {
	for _, j := range c.jobs {
		for j.Turn(now) {
			j.Run(now)
			acted = true
		}
	}
	return acted
}

// Turn settles the job's last run and prepares the next. If it returns true, Run is to follow, and
// then another turn. The machine must take a step after each of those two turns.
func (j *Job) Turn(now time.Time) (run bool) {
	switch {
	case j.failure != nil:
		j.postpone(now)
	case j.state < worked:
	case j.core.store.Congested():
		j.state = heldUp
		return false
	default:
		j.task.settle(now)
		j.state, run = idle, j.state == heldUp // which asks for the step, if there is nothing to run
	}
	if !j.restsUntil.IsZero() {
		return run
	}
	if j.state == idle && j.task.pick(now) {
		j.state = picked
	}
	return run || j.state == picked
}

// Run does the work. It needs no lock.
func (j *Job) Run(now time.Time) {
	if j.state != picked {
		return
	}
	if j.failure = j.task.work(now); j.failure == nil {
		j.state = worked
	}
}

func (j *Job) postpone(now time.Time) {
	if j.warnings.Allow(now) {
		j.core.config.Log.WithError(j.failure).Warn("Received bundles have to wait")
	}
	j.failure = nil
	j.rest(now, convergence.RetryEvery)
}

func (j *Job) rest(now time.Time, d time.Duration) { j.restsFrom, j.restsUntil = now, now.Add(d) }

// wake ends a rest that is over, or that a clock which was put back would prolong.
func (j *Job) wake(now time.Time) {
	if !j.restsUntil.IsZero() && (!now.Before(j.restsUntil) || now.Before(j.restsFrom)) {
		j.restsUntil = time.Time{}
	}
}
