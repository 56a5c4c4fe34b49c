// SPDX-License-Identifier: GPL-3.0-or-later

package isp1

import (
	"bytes"
	"errors"
	"io"
	"net"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"go.uber.org/goleak"
)

func TestMain(m *testing.M) { goleak.VerifyTestMain(m) }

func listen(t *testing.T, config Config) *Listener {
	l, err := Listen("127.0.0.1:0", config)
	require.NoError(t, err)
	t.Cleanup(func() { assert.NoError(t, l.Close()) })
	return l
}

// keep has the connection dropped at the end of the test.
func keep(t *testing.T) func(*Conn, error) *Conn {
	return func(c *Conn, err error) *Conn {
		require.NoError(t, err)
		t.Cleanup(func() {
			c.Reset()
			<-c.Done()
		})
		return c
	}
}

func pair(t *testing.T, config Config) (initiator, responder *Conn) {
	l := listen(t, config)
	return keep(t)(Dial(t.Context(), config, l.Addr().String())), keep(t)(l.Accept())
}

// rawInitiator is a bare TCP connection that has sent the given octets.
func rawInitiator(t *testing.T, l *Listener, octets string) *net.TCPConn {
	conn, err := net.Dial("tcp", l.Addr().String())
	require.NoError(t, err)
	t.Cleanup(func() { _ = conn.Close() })
	_, err = conn.Write([]byte(octets))
	require.NoError(t, err)
	return conn.(*net.TCPConn)
}

const (
	// contextOctets proposes a heartbeat of 1 second and a dead factor of 2.
	contextOctets   = "\x02\x00\x00\x00\x00\x00\x00\x0cISP1\x00\x00\x00\x01\x00\x01\x00\x02"
	quietOctets     = "\x02\x00\x00\x00\x00\x00\x00\x0cISP1\x00\x00\x00\x01\x00\x00\x00\x00"
	pduOctets       = "\x01\x00\x00\x00\x00\x00\x00\x01x"
	heartbeatOctets = "\x03\x00\x00\x00\x00\x00\x00\x00"
)

// ending reads past any PDUs to the abort.
func ending(t *testing.T, c *Conn) *AbortError {
	for {
		if _, err := c.Receive(); err != nil {
			var abort *AbortError
			require.ErrorAs(t, err, &abort)
			return abort
		}
	}
}

func TestTransferAndRelease(t *testing.T) {
	initiator, responder := pair(t, Config{CloseTimeout: time.Minute})
	pdus := [][]byte{{1}, bytes.Repeat([]byte{2}, 3<<20), {3}}
	go func() {
		for _, pdu := range pdus {
			assert.NoError(t, responder.Send(pdu))
		}
		responder.Release()
	}()
	for _, want := range pdus {
		got, err := initiator.Receive()
		require.NoError(t, err)
		require.True(t, bytes.Equal(want, got))
	}
	initiator.Release()
	<-initiator.Done()
	<-responder.Done()
	assert.ErrorIs(t, initiator.Send([]byte{4}), net.ErrClosed)
}

func TestReleaseSendsWhatIsQueued(t *testing.T) {
	initiator, responder := pair(t, Config{})
	require.NoError(t, initiator.Send([]byte("last")))
	initiator.Release()
	got, err := responder.Receive()
	require.NoError(t, err)
	assert.Equal(t, "last", string(got))
	assert.Equal(t, UnexpectedDisconnect, ending(t, responder).Diagnostic)
}

func TestReset(t *testing.T) {
	initiator, responder := pair(t, Config{})
	responder.Reset()
	assert.Error(t, ending(t, initiator).Err)
}

func TestInitiatorsOctets(t *testing.T) {
	l, err := net.Listen("tcp", "127.0.0.1:0")
	require.NoError(t, err)
	c := keep(t)(Dial(t.Context(), Config{Heartbeat: time.Second, DeadFactor: 2}, l.Addr().String()))
	require.NoError(t, c.Send([]byte("x")))
	raw, err := l.Accept()
	require.NoError(t, err)
	got := make([]byte, len(contextOctets+pduOctets))
	_, err = io.ReadFull(raw, got)
	require.NoError(t, err)
	assert.Equal(t, contextOctets+pduOctets, string(got))
	assert.NoError(t, errors.Join(raw.Close(), l.Close()))
}

func TestSilentPeerGetsHeartbeatsAndIsGivenUp(t *testing.T) {
	t.Parallel()
	l := listen(t, Config{})
	raw := rawInitiator(t, l, contextOctets+pduOctets)
	responder := keep(t)(l.Accept())
	got := make([]byte, headerSize)
	_, err := io.ReadFull(raw, got)
	require.NoError(t, err)
	assert.Equal(t, heartbeatOctets, string(got))
	assert.Equal(t, HeartbeatTimeout, ending(t, responder).Diagnostic)
}

func TestSlowReaderDoesNotBlameThePeer(t *testing.T) {
	c := newConn(Config{}, true)
	c.machine.state, c.machine.heartbeat = transferring, heartbeat{time.Hour, 2}
	c.deliver(make([]byte, queueLimit))
	c.timers[hbr].due = time.Now()
	c.ring(hbr)
	assert.NoError(t, c.err)
	c.Reset()
}

func TestBadStartIsNeverAccepted(t *testing.T) {
	l := listen(t, Config{StartTimeout: 20 * time.Millisecond})
	for _, octets := range []string{"", contextOctets[:10], pduOctets, "GET / HTTP/1.1\r\n"} {
		conn, err := net.Dial("tcp", l.Addr().String())
		if err != nil {
			continue // the reset overtook the dialer
		}
		_, _ = conn.Write([]byte(octets))
		_, err = conn.Read(make([]byte, 1))
		assert.Error(t, err)
		assert.NoError(t, conn.Close())
	}
	select {
	case <-l.accepted:
		t.Error("a connection was accepted")
	default:
	}
}

func TestBadHeaders(t *testing.T) {
	l := listen(t, Config{MaxPDUSize: 100})
	for _, header := range []string{
		"\x01\x00\x00\x00\x00\x00\x00\x65", "\x01\x00\x00\x00\xff\xff\xff\xff", "\x01\x00\x01\x00\x00\x00\x00\x00",
		"\x03\x00\x00\x00\x00\x00\x00\x01", "\x04\x00\x00\x00\x00\x00\x00\x00",
	} {
		rawInitiator(t, l, quietOctets+header)
		assert.Equal(t, BadlyFormattedMessage, ending(t, keep(t)(l.Accept())).Diagnostic, "%x", header)
	}
}

func TestRedundantHosts(t *testing.T) {
	// Nothing can listen at port 0, so connecting to it fails.
	const dead = "127.0.0.1:0"
	a, b := listen(t, Config{}), listen(t, Config{})
	c := keep(t)(Dial(t.Context(), Config{}, dead, a.Addr().String(), b.Addr().String()))
	chosen := map[string]*Listener{a.Addr().String(): a, b.Addr().String(): b}[c.RemoteAddr().String()]
	require.NoError(t, c.Send([]byte("x")))
	got, err := keep(t)(chosen.Accept()).Receive()
	require.NoError(t, err)
	assert.Equal(t, "x", string(got))

	_, err = Dial(t.Context(), Config{}, dead, dead)
	var abort *AbortError
	require.ErrorAs(t, err, &abort)
	assert.Equal(t, TMLOtherReason, abort.Diagnostic)
}

func TestBadConfig(t *testing.T) {
	_, err := Dial(t.Context(), Config{Heartbeat: 1500 * time.Millisecond})
	assert.ErrorContains(t, err, "whole seconds")
	_, err = Dial(t.Context(), Config{})
	assert.ErrorContains(t, err, "no address")
	_, err = Listen("127.0.0.1:0", Config{DeadFactor: -1})
	assert.ErrorContains(t, err, "dead factor")
}
