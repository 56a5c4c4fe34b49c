// SPDX-License-Identifier: GPL-3.0-or-later

package driver_test

import (
	"context"
	"net"
	"runtime"
	"testing"
	"testing/synctest"
	"time"

	"github.com/sirupsen/logrus/hooks/test"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/dtnd-ltp/dtnd-ltp/internal/base/rope"
	"github.com/dtnd-ltp/dtnd-ltp/internal/driver"
	"github.com/dtnd-ltp/dtnd-ltp/internal/store"
	"github.com/dtnd-ltp/dtnd-ltp/internal/testkit/storetest"
	"github.com/dtnd-ltp/dtnd-ltp/link"
)

// echo is a machine that stores what it receives, and sends it back once that is durable.
type echo struct {
	store    *store.Store
	held     []heldTrain
	alarm    time.Time
	rang     time.Time
	down     bool
	persists int
}

type heldTrain struct {
	link.Train
	ticket uint64
}

func (e *echo) Step(now time.Time) time.Time {
	if !e.alarm.IsZero() && !e.alarm.After(now) {
		e.alarm, e.rang = time.Time{}, now
	}
	return e.alarm
}

func (e *echo) Receive(_ time.Time, train link.Train) {
	e.store.Put(train.Bytes, nil, rope.Rope{})
	e.held = append(e.held, heldTrain{train, e.store.Ticket()})
}

func (e *echo) Ready(link.Link) bool { return len(e.held) > 0 && e.held[0].ticket <= e.store.Durable() }

func (e *echo) Poll(_ time.Time, l link.Link) (trains []link.Train) {
	for ; e.Ready(l); e.held = e.held[1:] {
		trains = append(trains, e.held[0].Train)
	}
	return trains
}

func (e *echo) Carrier(_ time.Time, _ link.Link, transmit, _ bool) { e.down = !transmit }
func (e *echo) Radiated(time.Time, link.Link, uint64)              {}
func (e *echo) Persist()                                           { e.persists++ }

// pipe is a link whose other end is the test.
type pipe struct {
	in, out chan string
	closed  chan struct{}
}

func (p *pipe) Send(trains []link.Train) error {
	for _, train := range trains {
		p.out <- string(train.Bytes)
	}
	return nil
}

func (p *pipe) Receive() ([]link.Train, error) {
	select {
	case s, open := <-p.in:
		if open {
			return []link.Train{{Bytes: []byte(s)}}, nil
		}
	case <-p.closed:
	}
	return nil, net.ErrClosed
}

func (p *pipe) Close() error {
	close(p.closed)
	return nil
}

// slowMedium takes a while over each commit.
type slowMedium struct{ *storetest.Medium }

const commitTime = 100 * time.Millisecond

func (m slowMedium) Update(change func(store.Index) error) error {
	time.Sleep(commitTime)
	return m.Medium.Update(change)
}

type rig struct {
	*driver.Driver
	*pipe
	machine *echo
	medium  *storetest.Medium
	log     *test.Hook
}

// run also proves that Close ends every goroutine, since the bubble waits for them.
func run(t *testing.T, f func(t *testing.T, r rig)) {
	synctest.Test(t, func(t *testing.T) {
		r := rig{medium: storetest.New(), pipe: &pipe{make(chan string), make(chan string, 100), make(chan struct{})}}
		s, err := store.New(slowMedium{r.medium})
		require.NoError(t, err)
		log, hook := test.NewNullLogger()
		r.machine, r.log = &echo{store: s}, hook
		r.Driver = driver.New(r.machine, s, log)
		defer func() { assert.NoError(t, r.Driver.Close()) }()
		require.NoError(t, r.SetLinks(map[link.Link]link.Link{nil: r.pipe}))
		f(t, r)
	})
}

func TestCommitsAreSharedAndDoNotStallTheMachine(t *testing.T) {
	run(t, func(t *testing.T, r rig) {
		start := time.Now()
		for _, s := range []string{"a", "b", "c", "d"} {
			r.in <- s
			synctest.Wait()
		}
		assert.Zero(t, time.Since(start))
		assert.Empty(t, r.out)
		for _, s := range []string{"a", "b", "c", "d"} {
			assert.Equal(t, s, <-r.out)
			assert.Contains(t, r.medium.Records(), s)
		}
		assert.Equal(t, 2*commitTime, time.Since(start))
	})
}

func TestOneProcessorGathersABurstIntoOneCommit(t *testing.T) {
	defer runtime.GOMAXPROCS(runtime.GOMAXPROCS(0))
	const gap = 300 * time.Microsecond
	for _, c := range []struct {
		processors, size, puts int
		firstCommit            time.Duration
	}{
		{1, 1000, 3, 0},
		{2, 300_000, 3, 0},
		{1, 300_000, 3, 1500 * time.Microsecond},
		{1, 300_000, 50, 4 * time.Millisecond},
	} {
		runtime.GOMAXPROCS(c.processors)
		run(t, func(t *testing.T, r rig) {
			start := time.Now()
			for i := range c.puts {
				require.NoError(t, r.Do(func(time.Time) { r.machine.store.Put([]byte{byte(i)}, nil, rope.Of(make([]byte, c.size))) }))
				time.Sleep(gap)
			}
			require.NoError(t, r.Durable(t.Context(), 1))
			assert.Equal(t, c.firstCommit+commitTime, time.Since(start), "%+v", c)
		})
	}
}

func TestFailingStoreHoldsAnswersUntilItRecovers(t *testing.T) {
	run(t, func(t *testing.T, r rig) {
		r.medium.FailAfter(0)
		r.in <- "a"
		synctest.Wait()
		require.ErrorIs(t, r.Durable(t.Context(), 1), store.ErrUnavailable)
		time.Sleep(time.Minute)
		assert.Empty(t, r.out)
		require.NoError(t, r.Do(func(time.Time) { assert.Less(t, r.machine.persists, 130, "retries are spaced out") }))

		r.medium.FailAfter(-1)
		assert.Equal(t, "a", <-r.out)
		assert.NoError(t, r.Durable(t.Context(), 1))
		synctest.Wait()
		require.Len(t, r.log.AllEntries(), 2)
		assert.Equal(t, "The store works again", r.log.LastEntry().Message)
	})
}

func TestMachineIsWokenAtItsDeadline(t *testing.T) {
	run(t, func(t *testing.T, r rig) {
		for _, wait := range []time.Duration{time.Millisecond, 3*time.Hour + time.Second} {
			at := time.Now().Add(wait)
			require.NoError(t, r.Do(func(now time.Time) { r.machine.alarm = now.Add(24 * time.Hour) }))
			require.NoError(t, r.Do(func(time.Time) { r.machine.alarm = at }))
			require.NoError(t, r.Await(t.Context(), func(time.Time) bool { return r.machine.alarm.IsZero() }))
			assert.True(t, at.Equal(r.machine.rang))
		}
	})
}

func TestWaitThatGaveUpIsNotTriedAgain(t *testing.T) {
	run(t, func(t *testing.T, r rig) {
		ctx, cancel := context.WithTimeout(t.Context(), time.Second)
		defer cancel()
		tries := 0
		require.ErrorIs(t, r.Await(ctx, func(time.Time) bool { tries++; return false }), context.DeadlineExceeded)
		before := tries
		require.NoError(t, r.Do(func(time.Time) {}))
		assert.Equal(t, before, tries)
	})
}

func TestCloseLetsTheLastAnswerLeaveAndEndsWaits(t *testing.T) {
	run(t, func(t *testing.T, r rig) {
		failures := make(chan error)
		go func() { failures <- r.Await(t.Context(), func(time.Time) bool { return false }) }()
		go func() {
			_, err := driver.Ask(t.Context(), r.Driver, func(time.Time, func(int, error)) error { return nil })
			failures <- err
		}()
		r.in <- "a"
		synctest.Wait()
		require.NoError(t, r.Driver.Close())
		assert.Len(t, r.out, 1)
		assert.ErrorIs(t, <-failures, driver.ErrClosed)
		assert.ErrorIs(t, <-failures, driver.ErrClosed)
		assert.ErrorIs(t, r.Try(func(time.Time) error { return nil }), driver.ErrClosed)
	})
}

func TestLinkThatClosesByItselfIsTakenOutOfUse(t *testing.T) {
	run(t, func(t *testing.T, r rig) {
		close(r.in)
		require.NoError(t, r.Await(t.Context(), func(time.Time) bool { return r.machine.down }))
		assert.Equal(t, "The link has closed", r.log.LastEntry().Message)
	})
}

func TestReplacedLinkIsClosed(t *testing.T) {
	run(t, func(t *testing.T, r rig) {
		next := &pipe{make(chan string), make(chan string, 1), make(chan struct{})}
		require.NoError(t, r.SetLinks(map[link.Link]link.Link{nil: next}))
		<-r.closed
		next.in <- "a"
		assert.Equal(t, "a", <-next.out)
		assert.Empty(t, r.log.AllEntries())
	})
}

func (*echo) ClockStepped(time.Time, time.Duration) {}
