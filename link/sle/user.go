// SPDX-License-Identifier: GPL-3.0-or-later

package sle

import (
	"context"
	"errors"
	"time"

	"github.com/sirupsen/logrus"

	"github.com/dtnd-ltp/dtnd-ltp/internal/sle/association"
	"github.com/dtnd-ltp/dtnd-ltp/internal/sle/pdu"
	"github.com/dtnd-ltp/dtnd-ltp/link/sle/isp1"
)

// releaseTimeout bounds each of the two steps of leaving a station: the
// operations, and the closing of the connection.
const releaseTimeout = 2 * time.Second

// invoker is the part of a [session] that a service uses.
type invoker interface{ invoke(pdu.Invocation) }

// service is what differs between RAF and CLTU. Its methods are called from one goroutine.
type service interface {
	// start returns the START invocation.
	start() pdu.Invocation
	// attach and detach enclose the time for which the service is started.
	attach(invoker)
	detach()
	// assumeReady stands in for the status reports of a station that gives none.
	assumeReady()
	// handle takes the station's PDUs, and check the passing of time. An error
	// from either has the service stopped and bound anew.
	handle(pdu.PDU) error
	check(now time.Time) error
}

// user keeps one service bound and started.
type user struct {
	config  Config
	kind    pdu.Service
	where   Service
	service service
	state   *gauge[ServiceStatus]
	log     logrus.FieldLogger
}

func (u *user) run(ctx context.Context) {
	delay := u.config.RebindDelay
	for {
		active, err := u.associate(ctx)
		if ctx.Err() != nil {
			return
		}
		u.state.update(func(s *ServiceStatus) { s.Failures, s.LastFailure = s.Failures+1, err.Error() })
		// A service that fails as soon as it starts must not be hammered either.
		if active > delay {
			delay = u.config.RebindDelay
		}
		u.log.WithError(err).WithField("retry_in", delay).Warn("SLE service is down")
		select {
		case <-time.After(delay):
		case <-ctx.Done():
			return
		}
		delay = min(2*delay, u.config.MaxRebindDelay)
	}
}

// associate runs one association. It returns how long the service was started, and why it ended.
func (u *user) associate(ctx context.Context) (time.Duration, error) {
	s, err := u.connect(ctx)
	if err != nil {
		return 0, err
	}
	defer s.close()
	bind, err := u.config.bind(u.kind, u.where)
	if err != nil {
		return 0, err
	}
	if err := s.call(ctx, bind); err != nil {
		return 0, err
	}
	u.state.update(func(now *ServiceStatus) { now.State, now.Version = Ready, int(s.version) })
	defer u.state.update(func(now *ServiceStatus) { now.State, now.Version, now.Production = Unbound, 0, "" })
	if err := s.call(ctx, u.service.start()); err != nil {
		if ctx.Err() == nil {
			u.leave(s, &pdu.Unbind{Reason: pdu.Suspend})
		}
		return 0, err
	}
	u.state.update(func(now *ServiceStatus) { now.State = Active })
	u.log.WithField("version", s.version).Info("SLE service is started")
	began := time.Now()
	err = u.serve(ctx, s)
	active := time.Since(began)
	u.leave(s, &pdu.Stop{}, &pdu.Unbind{Reason: pdu.Suspend})
	return active, err
}

func (u *user) connect(ctx context.Context) (*session, error) {
	ctx, cancel := context.WithTimeout(ctx, u.config.ReturnTimeout)
	defer cancel()
	conn, err := isp1.Dial(ctx, isp1.Config{Heartbeat: u.config.Heartbeat, DeadFactor: u.config.DeadFactor}, u.where.Addresses...)
	if err != nil {
		return nil, err
	}
	return newSession(association.New(conn, u.config.authenticator(), u.kind, pdu.Provider, u.log), u.config), nil
}

func (u *user) serve(ctx context.Context, s *session) error {
	u.service.attach(s)
	defer u.service.detach()
	// The first periodic report comes at once, and tells whether production is up.
	s.invoke(&pdu.Schedule{Request: pdu.Periodically, Cycle: uint32(u.config.StatusInterval / time.Second)})
	for {
		p, err := s.next(ctx)
		if err != nil {
			return err
		}
		if err := u.dispatch(p); err != nil {
			return err
		}
	}
}

func (u *user) dispatch(p pdu.PDU) error {
	switch p := p.(type) {
	case nil:
		return u.service.check(time.Now())
	case *pdu.ScheduleReturn:
		if err := p.Err(); err != nil {
			u.log.WithError(err).Warn("Going on without SLE status reports")
			u.service.assumeReady()
		}
		return nil
	}
	return u.service.handle(p)
}

// leave invokes the operations that end an association in order, if it still stands.
func (u *user) leave(s *session, operations ...pdu.Invocation) {
	if s.ended {
		return
	}
	ctx, cancel := context.WithTimeoutCause(context.Background(), releaseTimeout, errors.New("the station does not answer"))
	defer cancel()
	for _, operation := range operations {
		if err := s.call(ctx, operation); err != nil {
			u.log.WithError(err).Warn("SLE service was not released in order")
			return
		}
	}
}
