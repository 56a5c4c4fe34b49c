// SPDX-License-Identifier: GPL-3.0-or-later

package agent

import (
	"errors"
	"fmt"
	"math"
	"time"

	"github.com/dtnd-ltp/dtnd-ltp/internal/bundle"
	"github.com/dtnd-ltp/dtnd-ltp/internal/convergence"
	"github.com/dtnd-ltp/dtnd-ltp/internal/ledger"
	"github.com/dtnd-ltp/dtnd-ltp/internal/store"
)

// The limits that section 4 of the draft asks for.
const (
	echoesPerSecond = 1000
	maxEchoBacklog  = 1 << 14
	maxEchoPayload  = 16 << 20
	// maxAnswerLifetime bounds that of a response, and that of a status report.
	maxAnswerLifetime = 30 * 24 * time.Hour
)

var (
	// ErrEchoSource refuses a bundle whose answer would be taken for a ping.
	ErrEchoSource = errors.New("it is an endpoint of this node's echo service, and so cannot be a source")

	errNoEcho      = errors.New("the echo service does not answer")
	errEchoBacklog = fmt.Errorf("%w while %d requests wait", errNoEcho, maxEchoBacklog)
)

// echo is the echo service of draft-taylor-dtn-echo-service-01. Its queue holds the requests, with their names.
type echo struct{ answering }

func (s *echo) request(now time.Time, r *routed) {
	if s.queue.Len() >= maxEchoBacklog {
		s.core.delete(now, doomed{r.Bundle, r.Name, r.sender, dropNoEcho, errEchoBacklog})
		return
	}
	s.core.push(s.queue, r, r.Name)
}

// answer makes the response of section 3.2.
func (s *echo) answer(now time.Time, e store.Entry, b *bundle.Bundle) (Message, error) {
	if e.Expiry <= now.UnixNano() {
		return Message{}, convergence.ErrExpired
	}
	if err := b.Parse(e.Data); err != nil {
		return Message{}, err
	}
	if refusal := s.refusal(b); refusal != "" {
		return Message{}, fmt.Errorf("%w %s, %s", errNoEcho, b.ID(), refusal)
	}
	m := Message{
		Source: new(s.core.resolve(b.Destination)), Destination: b.Source, Payload: b.Payload(),
		Lifetime: min(b.Lifetime.Duration(), maxAnswerLifetime), Flags: b.Flags & bundle.MustNotFragment,
		HopLimit: math.MaxUint8,
	}
	if hops, counted := b.HopCount(); counted {
		m.hopsMade = hops.Count // so two echo services cannot answer each other for ever
	}
	if b.RequestsReports() {
		m.Flags, m.ReportTo = m.Flags|b.ReportFlags(), new(b.ReportTo)
	}
	return m, nil
}

func (s *echo) refusal(b *bundle.Bundle) string {
	switch hops, _ := b.HopCount(); {
	case b.Source.IsNone():
		return "which is anonymous"
	case b.Flags&bundle.AdminRecord != 0:
		return "which is an administrative record"
	case s.core.echoes(s.core.resolve(b.Source)):
		return "which names the service itself as its source"
	case hops.Count >= math.MaxUint8:
		return "which has no hops left"
	case b.Payload().Len() > maxEchoPayload:
		return fmt.Sprintf("whose payload exceeds %d MiB", maxEchoPayload>>20)
	}
	return ""
}

func (s *echo) answered(now time.Time, e store.Entry, failure error) {
	switch c := s.core; {
	case failure == nil:
		c.counters.Delivered++
		c.counters.Taken++
		c.counters.Echoed++
		c.report(now, e.Meta, e.Data, bundle.Delivered, bundle.NoInformation)
		c.record(now, ledger.Delivered, e.Meta, e.Data)
	case errors.Is(failure, convergence.ErrExpired):
		c.delete(now, doomed{data: e.Data, name: e.Meta, reason: dropExpired, cause: errNotTaken})
	case errors.Is(failure, errNoEcho):
		c.delete(now, doomed{data: e.Data, name: e.Meta, reason: dropNoEcho, cause: failure})
	default:
		c.delete(now, doomed{data: e.Data, name: e.Meta, reason: dropUnusable, cause: failure})
	}
}
