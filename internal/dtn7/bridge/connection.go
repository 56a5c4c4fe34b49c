// SPDX-License-Identifier: GPL-3.0-or-later

package bridge

import (
	"context"
	"crypto/tls"
	"errors"
	"fmt"
	"io"
	"sync"
	"time"

	"github.com/dtn7/cboring"
	"github.com/quic-go/quic-go"

	"github.com/dtnd-ltp/dtnd-ltp/internal/bundle"
)

const (
	protocol    = "bpv7-quicl"
	dialTimeout = 3 * time.Second
	redialEvery = 250 * time.Millisecond
	// idleTimeout is dtnd's own. keepAlive is shorter than its, as each answer shows that it still runs.
	idleTimeout = 5 * time.Second
	keepAlive   = 200 * time.Millisecond

	// streamWindow is how far dtnd's writing can be ahead of our reading.
	streamWindow = 128 << 10
	maxEIDSize   = 2048

	// noCredit lets dtnd open no stream.
	noCredit = -1

	// QUICL's codes for a shutdown, and for a transfer that failed.
	codeShutdown quic.ApplicationErrorCode = 2
	codeTransfer quic.StreamErrorCode      = 2

	// A connection is closed once dtnd has been heard to have nothing to send for quietFor, or after leaveWithin.
	// A busy dtnd pauses for tenths of a second, and what it writes as the connection closes is lost.
	quietFor    = time.Second
	leaveWithin = 10 * time.Second
	lookEvery   = 20 * time.Millisecond
)

// errHandshake marks a failure after which dtnd may have written bundles to the connection.
var errHandshake = errors.New("QUICL handshake")

// connection is one that dtnd has accepted. It is the dtn7.Doubt of the bundles that it carried.
type connection struct {
	*quic.Conn
	as bundle.EID

	mu       sync.Mutex
	users    int       // bundles that are being read, or written, or are in doubt
	lastUsed time.Time // when the last of them was done with
	packets  uint64    // received by the time looked
	looked   time.Time
	heard    time.Time
}

// dial announces an ID, and returns dtnd's. dtnd may have credit streams open at once.
func dial(ctx context.Context, address string, as bundle.EID, credit int64) (_ *connection, dtnd bundle.EID, _ error) {
	limited, cancel := context.WithTimeout(ctx, dialTimeout)
	defer cancel()
	// Streams that wait unread must not use up the connection's window, which grows only once a part of it is read.
	window := uint64(2 * streamWindow * max(credit, 1))
	// dtnd makes up a certificate at each start, so there is nothing to verify. It tells connections apart by their sockets.
	conn, err := quic.DialAddr(limited, address, &tls.Config{InsecureSkipVerify: true, NextProtos: []string{protocol}}, &quic.Config{
		MaxIdleTimeout: idleTimeout, KeepAlivePeriod: keepAlive, MaxIncomingStreams: credit, MaxIncomingUniStreams: noCredit,
		InitialStreamReceiveWindow: streamWindow, MaxStreamReceiveWindow: streamWindow,
		InitialConnectionReceiveWindow: window, MaxConnectionReceiveWindow: window,
	})
	if errors.Is(err, context.DeadlineExceeded) {
		return nil, dtnd, fmt.Errorf("no QUICL listener answers at %s", address)
	} else if err != nil {
		return nil, dtnd, err
	}
	c := &connection{Conn: conn, as: as, lastUsed: time.Now()}
	if dtnd, err = c.greet(); err != nil {
		c.close()
		return nil, dtnd, fmt.Errorf("%w: %w", errHandshake, err)
	}
	return c, dtnd, nil
}

// greet is not cut short by a contact's end: dtnd may be sending by then.
func (c *connection) greet() (dtnd bundle.EID, _ error) {
	stream, err := c.OpenStream()
	if err != nil {
		return dtnd, err
	}
	id := c.as.AppendCBOR(nil)
	_, err = stream.Write(append(bundle.AppendWrapper(nil, int64(len(id))), id...))
	if err = errors.Join(err, stream.Close(), stream.SetReadDeadline(time.Now().Add(idleTimeout))); err != nil {
		return dtnd, err
	}
	length, err := cboring.ReadByteStringLen(stream)
	if err != nil {
		return dtnd, err
	}
	if length > maxEIDSize {
		return dtnd, fmt.Errorf("the answer states an endpoint ID of %d bytes", length)
	}
	answer, err := io.ReadAll(io.LimitReader(stream, int64(length)))
	if err != nil {
		return dtnd, err
	}
	return bundle.DecodeEID(answer)
}

// Alive implements dtn7.Doubt.
func (c *connection) Alive() (time.Time, bool) {
	c.mu.Lock()
	defer c.mu.Unlock()
	now := time.Now()
	if packets := c.ConnectionStats().PacketsReceived; packets != c.packets {
		c.packets, c.heard = packets, c.looked // it came at some time after the last look
	}
	c.looked = now
	return c.heard, c.Context().Err() != nil
}

// begin keeps the connection open until End.
func (c *connection) begin() {
	c.mu.Lock()
	defer c.mu.Unlock()
	c.users++
}

// End implements dtn7.Doubt.
func (c *connection) End() {
	c.mu.Lock()
	defer c.mu.Unlock()
	c.users--
	c.lastUsed = time.Now()
}

// idleSince returns now if the connection is in use.
func (c *connection) idleSince() time.Time {
	c.mu.Lock()
	defer c.mu.Unlock()
	if c.users > 0 {
		return time.Now()
	}
	return c.lastUsed
}

// leave closes the connection at a quiet moment, since dtnd counts a bundle as sent once it has written it.
// It reports whether such a moment came.
func (c *connection) leave() (quiet bool) {
	defer c.close()
	for began := time.Now(); time.Since(began) < leaveWithin; time.Sleep(lookEvery) {
		heard, lost := c.Alive()
		if lost || heard.After(began) && heard.Sub(c.idleSince()) >= quietFor {
			return !lost
		}
	}
	return false
}

// close gives an application's code, as dtnd does not forget a connection that ends with any other.
func (c *connection) close() { _ = c.CloseWithError(codeShutdown, "the contact is over") }
