// SPDX-License-Identifier: GPL-3.0-or-later

package station

import (
	"cmp"
	"context"
	"errors"
	"sync"
	"sync/atomic"
	"time"

	"github.com/sirupsen/logrus"

	"github.com/dtnd-ltp/dtnd-ltp/internal/sle/association"
	"github.com/dtnd-ltp/dtnd-ltp/internal/sle/pdu"
	"github.com/dtnd-ltp/dtnd-ltp/link/sle/isp1"
)

const (
	// bindTimeout ends a connection that brings no authentic BIND.
	bindTimeout = 30 * time.Second
	// closeTimeout is how long a user has to close its side.
	closeTimeout = 2 * time.Second
	// maxConnections bounds the connections to one service, of which one can be bound.
	maxConnections = 16
	// maxPDUSize leaves room for the largest CLTU that can be encoded.
	maxPDUSize = 1 << 17
)

// service is what differs between RAF and CLTU. Only the bound association calls it.
type service interface {
	// perform answers an operation of this service alone. It returns nil if the
	// operation is not allowed in this state.
	perform(invocation pdu.Invocation, active bool) pdu.Return
	// stop discards whatever is in progress.
	stop()
	status() pdu.PDU
	// work is called whenever due is raised, while the service is started.
	due() signal
	work(send func(pdu.PDU))
}

// provider offers one service instance.
type provider struct {
	kind     pdu.Service
	version  uint16
	portID   string
	instance pdu.Instance
	auth     isp1.Authenticator
	listener *isp1.Listener
	log      logrus.FieldLogger
	refused  association.Throttle

	service service
	bound   atomic.Bool
}

func listen(config Config, kind pdu.Service, where Service, service service) (*provider, error) {
	instance, err := pdu.ParseInstance(where.ServiceInstance, kind)
	if err != nil {
		return nil, err
	}
	listener, err := isp1.Listen(where.Listen, isp1.Config{MaxPDUSize: maxPDUSize})
	if err != nil {
		return nil, err
	}
	return &provider{
		kind: kind, portID: where.PortID, instance: instance, auth: config.authenticator(),
		version:  uint16(cmp.Or(config.Version, pdu.MaxVersion)),
		listener: listener, service: service, log: config.Logger.WithField("service", kind.String()),
	}, nil
}

func (p *provider) close() { _ = p.listener.Close() } // nothing is buffered

func (p *provider) run(ctx context.Context) {
	p.log.WithField("address", p.listener.Addr().String()).Info("Offering an SLE service")
	var running sync.WaitGroup
	defer running.Wait()
	slots := make(chan struct{}, maxConnections)
	for {
		slots <- struct{}{}
		conn, err := p.listener.Accept()
		if err != nil {
			return
		}
		running.Go(func() {
			p.serve(ctx, conn)
			<-slots
		})
	}
}

func (p *provider) serve(ctx context.Context, conn *isp1.Conn) {
	log := p.log.WithField("user", conn.RemoteAddr().String())
	a := association.New(conn, p.auth, p.kind, pdu.User, log)
	defer a.Close(closeTimeout)
	defer context.AfterFunc(ctx, func() { conn.Abort(isp1.OperationalRequirement) })()

	if err := p.bind(a); err != nil {
		if ctx.Err() == nil {
			p.refused.Warn(log, err, "A user failed to bind")
		}
		return
	}
	log.Info("A user has bound")
	err := newSession(a, p.service).run()
	p.bound.Store(false)
	switch {
	case err == nil:
		a.Send(&pdu.UnbindReturn{}) // only now, so that the user can bind again at once
		log.Info("The user has unbound")
	case ctx.Err() == nil:
		log.WithError(err).Warn("The association has ended")
	}
}

// bind answers the first PDU. Unless it fails, the instance is the caller's.
func (p *provider) bind(a *association.Association) error {
	select {
	case first, open := <-a.Incoming():
		if !open {
			return a.Err()
		}
		bind, ok := first.(*pdu.Bind)
		if !ok {
			return a.Abort(isp1.ProtocolError, errors.New("the first PDU is not a BIND"))
		}
		r := &pdu.BindReturn{Responder: p.auth.Local.Name, Version: min(bind.Version, p.version), Result: p.claim(bind)}
		a.Send(r)
		return r.Err()
	case <-time.After(bindTimeout):
		return a.Abort(isp1.AccessDenied, errors.New("no authentic BIND came"))
	}
}

func (p *provider) claim(bind *pdu.Bind) pdu.Result {
	switch {
	case bind.Service != p.kind:
		return pdu.Refuse(pdu.ServiceTypeNotSupported)
	case bind.Version < pdu.MinVersion:
		return pdu.Refuse(pdu.VersionNotSupported)
	case bind.Port != p.portID || !bind.Instance.Equal(p.instance):
		return pdu.Refuse(pdu.NoSuchServiceInstance)
	case !p.bound.CompareAndSwap(false, true):
		return pdu.Refuse(pdu.AlreadyBound)
	}
	return pdu.Result{}
}
