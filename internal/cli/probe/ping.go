// SPDX-License-Identifier: GPL-3.0-or-later

package probe

import (
	"bytes"
	"cmp"
	"context"
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"time"

	"github.com/dtnd-ltp/dtnd-ltp/client"
	"github.com/dtnd-ltp/dtnd-ltp/internal/base/agenda"
	"github.com/dtnd-ltp/dtnd-ltp/internal/bundle"
	"github.com/dtnd-ltp/dtnd-ltp/internal/input/units"
)

const (
	// MinSize is the length of the text that tells a ping from all others.
	MinSize = 28
	// wellKnownEcho is the service number that the draft asks IANA for.
	wellKnownEcho = 128
)

// Ping sends bundles to an echo service, and times its answers.
type Ping struct {
	To string
	// Count is how many to send, one each Interval. Zero means until the context ends.
	Count    uint
	Interval time.Duration
	// Timeout is how long each has for its answer.
	Timeout time.Duration
	Size    int
	// Answered is told of each answer as it comes.
	Answered func(Answer)
}

// Answer is what came back for one ping.
type Answer struct {
	Number    int // from 1
	Source    string
	Size      int
	RoundTrip time.Duration
	// Altered says that the payload is not the one that was sent. Such an answer does not count.
	Altered bool
}

func (a Answer) String() string {
	text := fmt.Sprintf("%s answered ping %d in %s, with %s", a.Source, a.Number, brief(a.RoundTrip), units.Count(a.Size, "byte"))
	if a.Altered {
		text += " that differ from those sent"
	}
	return text
}

// PingResult sums up a run.
type PingResult struct {
	Sent       int       `json:"sent"`
	Received   int       `json:"received"`
	Altered    int       `json:"altered"`
	RoundTrips []float64 `json:"round_trips_seconds"`
}

func (r PingResult) String() string {
	text := fmt.Sprintf("%d sent, %d answered, %.0f%% lost", r.Sent, r.Received, 100*float64(r.Sent-r.Received)/float64(max(r.Sent, 1)))
	if r.Received == 0 {
		return text
	}
	var mean, variance float64
	for _, s := range r.RoundTrips {
		mean += s / float64(r.Received)
	}
	for _, s := range r.RoundTrips {
		variance += (s - mean) * (s - mean) / float64(r.Received)
	}
	seconds := func(s float64) string { return brief(time.Duration(s * float64(time.Second))) }
	return fmt.Sprintf("%s; round trip least %s, mean %s, most %s, deviation %s", text,
		seconds(slices.Min(r.RoundTrips)), seconds(mean), seconds(slices.Max(r.RoundTrips)), seconds(math.Sqrt(variance)))
}

// brief keeps the digits of a duration that mean something.
func brief(d time.Duration) string {
	if d.Abs() < time.Second {
		return d.Round(10 * time.Microsecond).String()
	}
	return d.Round(time.Millisecond).String()
}

// pinging is a run of pings.
type pinging struct {
	Ping
	PingResult
	mark    string
	pending map[int]time.Time // when each was sent
}

// Run fails if no ping is answered. If the context ends after one was, that is no failure.
func (p Ping) Run(ctx context.Context, in *Inbox) (PingResult, error) {
	r := pinging{Ping: p, PingResult: PingResult{RoundTrips: []float64{}}, mark: fmt.Sprintf("%016x ", rand.Uint64()), pending: map[int]time.Time{}}
	switch err := r.run(ctx, in); {
	case r.Received > 0 && ctx.Err() != nil:
		return r.PingResult, nil
	case r.Received > 0 || err != nil:
		return r.PingResult, err
	case r.Altered > 0:
		return r.PingResult, fmt.Errorf("%s did not return the payload as it was; try a smaller --size", p.To)
	}
	return r.PingResult, p.silence()
}

func (r *pinging) run(ctx context.Context, in *Inbox) (err error) {
	for next := time.Now(); err == nil; {
		if !next.IsZero() && !time.Now().Before(next) {
			if next, err = time.Now().Add(r.Interval), r.send(ctx, in); uint(r.Sent) == r.Count {
				next = time.Time{}
			}
		}
		deadline := agenda.Earliest(next, r.giveUp())
		if err != nil || deadline.IsZero() {
			break
		}
		err = in.collect(ctx, deadline, r.take)
	}
	return err
}

func (r *pinging) send(ctx context.Context, in *Inbox) error {
	number, sent := r.Sent+1, time.Now()
	options := client.SendOptions{From: in.Endpoint, Lifetime: lifetimeFor(r.Timeout), Flush: true}
	if _, err := in.client.Send(ctx, r.To, options, client.FromBytes(r.payload(number))); err != nil {
		return err
	}
	r.Sent, r.pending[number] = number, sent
	return nil
}

// payload is text, since some echo services print it.
func (r *pinging) payload(number int) []byte {
	return append(fmt.Appendf(nil, "%s%010d ", r.mark, number), bytes.Repeat([]byte{'.'}, max(0, r.Size-MinSize))...)
}

// giveUp forgets the pings whose time has passed, and returns when that of the next will.
func (r *pinging) giveUp() (next time.Time) {
	for number, sent := range r.pending {
		if deadline := sent.Add(r.Timeout); time.Now().Before(deadline) {
			next = agenda.Earliest(next, deadline)
		} else {
			delete(r.pending, number)
		}
	}
	return next
}

func (r *pinging) take(l letter) (ours bool) {
	var number int
	if _, err := fmt.Sscanf(string(l.payload[:min(len(l.payload), MinSize)]), r.mark+"%d", &number); err != nil {
		return false
	}
	sent, awaited := r.pending[number]
	if !awaited {
		return true
	}
	delete(r.pending, number)
	a := Answer{Number: number, Source: l.source, Size: len(l.payload), RoundTrip: l.came.Sub(sent), Altered: !bytes.Equal(l.payload, r.payload(number))}
	if a.Altered {
		r.Altered++
	} else {
		r.Received, r.RoundTrips = r.Received+1, append(r.RoundTrips, a.RoundTrip.Seconds())
	}
	r.Answered(a)
	return true
}

// silence says what to turn on.
func (p Ping) silence() error {
	to, _ := bundle.ParseEID(p.To) // the node has taken it
	_, service, _ := to.IPN()
	service = cmp.Or(service, wellKnownEcho)
	return fmt.Errorf("no answer from %s within %s. dtnd-ltp answers at %v if it has echo = [%d] in its [agent] table, "+
		"ION where bpecho runs, and HDTN and DTNME at service 2047. That node also needs a route back, and a distant one a longer --timeout",
		p.To, units.FormatDuration(p.Timeout), to.Service(service), service)
}
