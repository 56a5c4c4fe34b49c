// SPDX-License-Identifier: GPL-3.0-or-later

package association

import (
	"errors"
	"fmt"
	"time"

	"github.com/sirupsen/logrus"

	"github.com/dtnd-ltp/dtnd-ltp/internal/sle/pdu"
	"github.com/dtnd-ltp/dtnd-ltp/link/sle/isp1"
)

// Association carries the PDUs of one service over one connection.
type Association struct {
	conn    *isp1.Conn
	auth    isp1.Authenticator
	service pdu.Service
	peer    pdu.Role
	log     logrus.FieldLogger
	ignored Throttle

	incoming chan pdu.PDU
	err      error
}

// New starts to receive what peer sends on conn. [Association.Close] must follow.
func New(conn *isp1.Conn, auth isp1.Authenticator, service pdu.Service, peer pdu.Role, log logrus.FieldLogger) *Association {
	a := &Association{conn: conn, auth: auth, service: service, peer: peer, log: log, incoming: make(chan pdu.PDU)}
	go func() {
		a.err = a.receive()
		close(a.incoming)
	}()
	return a
}

// Incoming yields the authentic PDUs, and is closed when the association ends.
func (a *Association) Incoming() <-chan pdu.PDU { return a.incoming }

// Err tells why Incoming was closed.
func (a *Association) Err() error { return a.err }

// Send fills in the credentials of p and queues it. A failure to send ends the
// association, and so shows on Incoming.
func (a *Association) Send(p pdu.PDU) {
	for _, s := range signatures(p) {
		s.Credentials = a.auth.Credentials(isBind(p), time.Now())
	}
	_ = a.conn.Send(pdu.Encode(p))
}

// Abort invokes PEER-ABORT, and returns the cause with the diagnostic added.
func (a *Association) Abort(d isp1.Diagnostic, cause error) error {
	a.conn.Abort(d)
	return fmt.Errorf("aborted with %v: %w", d, cause)
}

// Close releases the connection unless it has ended, and resets it if it is
// still there after grace.
func (a *Association) Close(grace time.Duration) {
	a.conn.Release()
	for range a.incoming {
		continue // nobody is left to act on it
	}
	select {
	case <-a.conn.Done():
	case <-time.After(grace):
		a.conn.Reset()
		<-a.conn.Done()
	}
}

func (a *Association) receive() error {
	for {
		b, err := a.conn.Receive()
		if err != nil {
			return err
		}
		p, err := pdu.Parse(b, a.service, a.peer)
		if err != nil {
			return a.Abort(isp1.EncodingError, err)
		}
		if err := a.screen(p); err != nil {
			return err
		}
		// The services have a PDU that fails authentication ignored, not answered.
		if err := a.verify(p); err != nil {
			a.ignored.Warn(a.log, err, "Ignoring an SLE PDU that fails authentication")
			continue
		}
		a.incoming <- p
	}
}

// screen ends the association at a PDU from a stranger, or at an abort.
func (a *Association) screen(p pdu.PDU) error {
	switch p := p.(type) {
	case *pdu.PeerAbort:
		a.conn.Reset()
		return &isp1.AbortError{Diagnostic: isp1.Diagnostic(p.Diagnostic), Remote: true}
	case *pdu.Bind:
		if p.Initiator != a.auth.Peer.Name {
			// A stranger gets no credentials to work on.
			denial := &pdu.BindReturn{Responder: a.auth.Local.Name, Result: pdu.Refuse(pdu.AccessDenied)}
			err := fmt.Errorf("%w: unknown initiator %.16q", denial.Err(), p.Initiator)
			return errors.Join(err, a.conn.Send(pdu.Encode(denial)))
		}
	case *pdu.BindReturn:
		if p.Responder != a.auth.Peer.Name {
			return a.Abort(isp1.UnexpectedResponderID, fmt.Errorf("responder is %.16q, not %q", p.Responder, a.auth.Peer.Name))
		}
	}
	return nil
}

func (a *Association) verify(p pdu.PDU) error {
	if r, ok := p.(*pdu.BindReturn); ok && r.Result == pdu.Refuse(pdu.AccessDenied) {
		return nil // it comes without credentials
	}
	for _, s := range signatures(p) {
		if err := a.auth.Verify(isBind(p), s.Credentials, time.Now()); err != nil {
			return err
		}
	}
	return nil
}

func signatures(p pdu.PDU) []*pdu.Signed {
	var all []*pdu.Signed
	switch p := p.(type) {
	case *pdu.TransferBuffer:
		for i := range p.Records {
			all = append(all, &p.Records[i].Signed)
		}
	case interface{ Signature() *pdu.Signed }:
		all = append(all, p.Signature())
	}
	return all
}

func isBind(p pdu.PDU) bool {
	switch p.(type) {
	case *pdu.Bind, *pdu.BindReturn:
		return true
	}
	return false
}
