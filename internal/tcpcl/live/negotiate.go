// SPDX-License-Identifier: GPL-3.0-or-later

package live

import (
	"cmp"
	"context"
	"crypto/tls"
	"errors"
	"fmt"
	"io"
	"net"
	"os"
	"slices"
	"time"

	"github.com/dtnd-ltp/dtnd-ltp/internal/bundle"
	"github.com/dtnd-ltp/dtnd-ltp/internal/tcpcl"
	"github.com/dtnd-ltp/dtnd-ltp/internal/tcpcl/wire"
)

// negotiationTime bounds the dialling, and then all from the contact header to SESS_INIT.
const negotiationTime = 20 * time.Second

var (
	errNoTLS         = errors.New("the other end does not offer TLS, which require_tls demands")
	errNoCertificate = errors.New("it has not proved its node ID with a certificate, which require_tls demands")
)

// establish negotiates a session, or else closes the connection.
func (c *connection) establish(ctx context.Context) bool {
	h := c.host
	interrupt := context.AfterFunc(ctx, c.cut)
	err := cmp.Or(c.socket.SetDeadline(time.Now().Add(negotiationTime)), c.negotiate())
	if interrupt(); err == nil {
		err = cmp.Or(c.socket.SetDeadline(time.Time{}), h.parts.Driver.Try(func(now time.Time) (err error) {
			if !c.settings.Credentials.same(h.settings.Load().Credentials) {
				return errNewCredentials
			}
			c.session, err = h.parts.Layer.Open(now, c.peer, c.terms, c.hangUp)
			return err
		}))
	}
	if err == nil {
		return true
	}
	if errors.Is(err, os.ErrDeadlineExceeded) {
		err = fmt.Errorf("the other end did not finish the negotiation within %v", negotiationTime)
	}
	if ctx.Err() == nil {
		h.do(func(now time.Time) { h.parts.Layer.Failed(now, c.peer.ID, c.terms.Remote, explain(err)) })
	}
	c.hangUp()
	c.shut()
	c.drain()
	return false
}

func explain(err error) error {
	if errors.Is(err, io.EOF) || errors.Is(err, io.ErrUnexpectedEOF) {
		return errors.New("the other end closed the connection")
	}
	return err
}

// negotiate is RFC 9174 4. At each stage the active end speaks first.
func (c *connection) negotiate() error {
	if err := c.exchangeContacts(); err != nil {
		return err
	}
	if c.terms.Encrypted {
		host, _, _ := net.SplitHostPort(c.peer.Address)
		secure := c.settings.Credentials.secure(c.socket, c.terms.Active, host)
		if err := secure.Handshake(); err != nil {
			return fmt.Errorf("TLS: %w", explain(err))
		}
		c.stream = secure
	}
	ours := wire.Init{
		Keepalive: uint16(c.settings.Keepalive / time.Second), NodeID: c.settings.Node.Node().String(),
		SegmentMRU: min(tcpcl.SegmentMRU, c.host.parts.Layer.TransferMRU()), TransferMRU: c.host.parts.Layer.TransferMRU(),
	}
	if err := c.sayIf(c.terms.Active, ours); err != nil {
		return err
	}
	theirs, err := c.readInit()
	if err != nil {
		return err
	}
	if err := c.agree(ours, theirs); err != nil {
		return c.decline(wire.ContactFailure, err)
	}
	return c.sayIf(!c.terms.Active, ours)
}

func (c *connection) exchangeContacts() error {
	ours := wire.Contact{Version: wire.Version, CanTLS: c.settings.Credentials != nil}
	if err := c.sayIf(c.terms.Active, ours); err != nil {
		return err
	}
	theirs, err := wire.ReadContact(c.socket)
	if err != nil {
		return err
	}
	if err := c.sayIf(!c.terms.Active, ours); err != nil {
		return err
	}
	c.terms.Encrypted = ours.CanTLS && theirs.CanTLS
	switch {
	case theirs.Version != wire.Version:
		err = fmt.Errorf("the other end speaks TCPCL version %d, and we only version %d", theirs.Version, wire.Version)
		if !c.terms.Active {
			return c.decline(wire.VersionMismatch, err)
		}
	case !c.terms.Encrypted && c.needsTLS():
		return c.decline(wire.ContactFailure, errNoTLS)
	}
	return err
}

// needsTLS reports whether it is required of every peer that the other end can be.
func (c *connection) needsTLS() bool {
	if peers := c.settings.Peers; !c.terms.Active {
		return len(peers) > 0 && !slices.ContainsFunc(peers, func(p tcpcl.Peer) bool { return !p.RequireTLS })
	}
	return c.peer.RequireTLS
}

func (c *connection) readInit() (wire.Init, error) {
	m, err := wire.Read(c.reader)
	if errors.Is(err, wire.ErrTooLong) {
		return wire.Init{}, c.decline(wire.ContactFailure, err)
	} else if err != nil {
		return wire.Init{}, err
	}
	switch m := m.(type) {
	case wire.Init:
		return m, nil
	case wire.Term:
		_ = c.sayIf(!m.Reply, wire.Term{Reply: true, Reason: m.Reason}) // it may have gone already
		return wire.Init{}, fmt.Errorf("the other end declined the session (%v): check that it knows this node's ID, and agrees about TLS", m.Reason)
	}
	return wire.Init{}, c.decline(wire.ContactFailure, errors.New("the other end did not begin with SESS_INIT"))
}

// agree is RFC 9174 4.4.4.3 and 4.7.
func (c *connection) agree(ours, theirs wire.Init) error {
	peer, err := c.identify(theirs.NodeID)
	if err != nil {
		return err
	}
	if secure, ok := c.stream.(*tls.Conn); ok {
		if chain := secure.ConnectionState().PeerCertificates; len(chain) > 0 {
			if err := names(chain[0], peer.Node); err != nil {
				return err
			}
			c.terms.Authenticated = true
		}
	}
	switch c.peer = peer; {
	case peer.RequireTLS && !c.terms.Authenticated:
		return errNoCertificate
	case theirs.Unusable:
		return errors.New("its SESS_INIT has an extension item that is critical or malformed")
	case theirs.SegmentMRU == 0 || theirs.TransferMRU == 0:
		return errors.New("its SESS_INIT has an MRU of zero")
	}
	c.terms.Keepalive = time.Duration(min(ours.Keepalive, theirs.Keepalive)) * time.Second
	c.terms.SegmentMRU, c.terms.TransferMRU = theirs.SegmentMRU, theirs.TransferMRU
	return nil
}

// identify takes a node that we dialled, and that withholds its ID, for the one that was meant.
func (c *connection) identify(nodeID string) (peer tcpcl.Peer, _ error) {
	if nodeID == "" && c.terms.Active {
		return c.peer, nil
	}
	node, err := bundle.ParseEID(nodeID)
	switch {
	case err != nil || len(nodeID) > 1024:
		return peer, fmt.Errorf("the other end gave %.80q as its node ID", nodeID)
	case !c.terms.Active:
		for _, p := range c.settings.Peers {
			if p.Node.Node() == node.Node() {
				return p, nil
			}
		}
		return peer, fmt.Errorf(`%v is not a [[peer]] with link = "tcp"`, node)
	case node.Node() != c.peer.Node.Node():
		return peer, fmt.Errorf("the node at %s is %v, not %v", c.peer.Address, node, c.peer.Node)
	}
	return c.peer, nil
}

func (c *connection) sayIf(condition bool, m wire.Message) (err error) {
	if condition {
		_, err = c.stream.Write(m.Append(nil))
	}
	return err
}

func (c *connection) decline(reason wire.TermReason, cause error) error {
	_ = c.sayIf(true, wire.Term{Reason: reason}) // the cause matters more
	return cause
}
