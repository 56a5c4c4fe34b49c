// SPDX-License-Identifier: GPL-3.0-or-later

package station

import (
	"fmt"
	"time"

	"github.com/dtnd-ltp/dtnd-ltp/internal/sle/association"
	"github.com/dtnd-ltp/dtnd-ltp/internal/sle/pdu"
	"github.com/dtnd-ltp/dtnd-ltp/link/sle/isp1"
)

// session is a bound association. It performs the operations common to both services.
type session struct {
	association *association.Association
	service     service
	active      bool
	reports     <-chan time.Time // nil unless reports are periodic
}

func newSession(a *association.Association, service service) *session {
	return &session{association: a, service: service}
}

// run returns nil when the user invokes UNBIND, which the caller then answers.
func (s *session) run() error {
	defer s.service.stop()
	for {
		var due signal
		if s.active {
			due = s.service.due()
		}
		select {
		case p, open := <-s.association.Incoming():
			if !open {
				return s.association.Err()
			}
			if _, unbind := p.(*pdu.Unbind); unbind && !s.active {
				return nil
			}
			if invocation, ok := p.(pdu.Invocation); !ok || !s.perform(invocation) {
				return s.association.Abort(isp1.ProtocolError, fmt.Errorf("%T is not allowed in this state", p))
			}
		case <-due:
			s.service.work(s.association.Send)
		case <-s.reports:
			s.association.Send(s.service.status())
		}
	}
}

// perform reports whether the operation was allowed.
func (s *session) perform(invocation pdu.Invocation) bool {
	r := s.answer(invocation)
	if r == nil {
		return false
	}
	r.Header().InvokeID = invocation.Header().InvokeID
	s.association.Send(r)
	if r.Err() != nil {
		return true
	}
	switch invocation := invocation.(type) {
	case *pdu.RAFStart, *pdu.CLTUStart:
		s.active = true
	case *pdu.Schedule:
		if invocation.Request != pdu.StopReporting {
			s.association.Send(s.service.status())
		}
	}
	return true
}

func (s *session) answer(invocation pdu.Invocation) pdu.Return {
	switch invocation := invocation.(type) {
	case *pdu.Schedule:
		return &pdu.ScheduleReturn{Result: s.schedule(invocation)}
	case *pdu.GetParameter:
		return &pdu.GetParameterRefusal{}
	case *pdu.Stop:
		if !s.active {
			return nil
		}
		s.active = false
		s.service.stop()
		return &pdu.StopReturn{}
	}
	return s.service.perform(invocation, s.active)
}

func (s *session) schedule(request *pdu.Schedule) pdu.Result {
	switch {
	case request.Request == pdu.StopReporting && s.reports == nil:
		return pdu.Refuse(pdu.AlreadyStopped)
	case request.Request != pdu.Periodically:
		s.reports = nil
	case request.Cycle < pdu.MinCycle || request.Cycle > pdu.MaxCycle:
		return pdu.Refuse(pdu.InvalidReportingCycle)
	default:
		s.reports = time.Tick(time.Duration(request.Cycle) * time.Second)
	}
	return pdu.Result{}
}
