// SPDX-License-Identifier: GPL-3.0-or-later

package sle

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"sync"
	"time"

	"github.com/dtnd-ltp/dtnd-ltp/internal/sle/association"
	"github.com/dtnd-ltp/dtnd-ltp/internal/sle/pdu"
	"github.com/dtnd-ltp/dtnd-ltp/link/sle/isp1"
)

// session pairs the invocations of one association with their returns.
// Only invoke may be called from a second goroutine.
type session struct {
	association   *association.Association
	returnTimeout time.Duration
	tick          *time.Ticker
	ended         bool   // the association is aborted or lost
	unbound       bool   // the station holds no bind of ours
	version       uint16 // as the station answered BIND

	mu      sync.Mutex
	lastID  uint16
	pending []pendingCall // oldest first
}

type pendingCall struct {
	invocation pdu.Invocation
	due        time.Time
}

func newSession(a *association.Association, config Config) *session {
	return &session{
		association:   a,
		returnTimeout: config.ReturnTimeout,
		tick:          time.NewTicker(min(config.ReturnTimeout, config.RadiationTimeout) / 8),
	}
}

// invoke sends an invocation without waiting for its return.
func (s *session) invoke(invocation pdu.Invocation) {
	s.mu.Lock()
	s.lastID++
	invocation.Header().InvokeID = s.lastID
	s.pending = append(s.pending, pendingCall{invocation, time.Now().Add(s.returnTimeout)})
	s.mu.Unlock()
	s.association.Send(invocation)
}

// call sends an invocation and waits for its result, passing over other PDUs.
func (s *session) call(ctx context.Context, invocation pdu.Invocation) error {
	s.invoke(invocation)
	for {
		p, err := s.next(ctx)
		if err != nil {
			return err
		}
		if r, ok := p.(pdu.Return); ok && pdu.Answers(r, invocation) {
			return s.conclude(invocation, r)
		}
	}
}

func (s *session) conclude(invocation pdu.Invocation, r pdu.Return) error {
	switch r := r.(type) {
	case *pdu.UnbindReturn:
		s.unbound = true
	case *pdu.BindReturn:
		s.unbound, s.version = r.Refused, r.Version
		// A provider may offer a lower version, and those that we know are coded alike.
		if asked := invocation.(*pdu.Bind).Version; !r.Refused && (r.Version < pdu.MinVersion || r.Version > asked) {
			return fmt.Errorf("the station offers version %d in answer to %d", r.Version, asked)
		}
	}
	return advise(r.Err())
}

// next returns the next PDU, or nil when it is time to check timeouts.
func (s *session) next(ctx context.Context) (pdu.PDU, error) {
	select {
	case p, open := <-s.association.Incoming():
		if !open {
			s.ended = true
			return nil, s.association.Err()
		}
		if r, ok := p.(pdu.Return); ok && !s.settle(r) {
			return nil, s.abort(isp1.UnsolicitedInvokeID, errors.New("a return answers no invocation"))
		}
		return p, nil
	case <-s.tick.C:
		if s.overdue() {
			return nil, s.abort(isp1.ReturnTimeout, fmt.Errorf("no return within %v; a station ignores wrong credentials", s.returnTimeout))
		}
		return nil, nil
	case <-ctx.Done():
		return nil, context.Cause(ctx)
	}
}

func (s *session) settle(r pdu.Return) bool {
	s.mu.Lock()
	defer s.mu.Unlock()
	i := slices.IndexFunc(s.pending, func(c pendingCall) bool { return pdu.Answers(r, c.invocation) })
	if i >= 0 {
		s.pending = slices.Delete(s.pending, i, i+1)
	}
	return i >= 0
}

func (s *session) overdue() bool {
	s.mu.Lock()
	defer s.mu.Unlock()
	return len(s.pending) > 0 && time.Now().After(s.pending[0].due)
}

func (s *session) abort(d isp1.Diagnostic, cause error) error {
	s.ended = true
	return s.association.Abort(d, cause)
}

func (s *session) close() {
	s.tick.Stop()
	if !s.unbound && !s.ended {
		_ = s.abort(isp1.OperationalRequirement, context.Canceled) // the caller has a better cause
	}
	s.association.Close(releaseTimeout)
}
