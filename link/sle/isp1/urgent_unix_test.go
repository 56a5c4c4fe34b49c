// SPDX-License-Identifier: GPL-3.0-or-later

//go:build linux || darwin || freebsd || netbsd || openbsd

package isp1

import (
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"golang.org/x/sys/unix"
)

// patient has a test hang, rather than pass, if an abort needs the CPA timer.
var patient = Config{CloseTimeout: time.Hour}

func TestPeerAbortEitherWay(t *testing.T) {
	for _, d := range []Diagnostic{AccessDenied, OtherReason, TMLProtocolError} {
		from, to := pair(t, patient)
		if d == OtherReason {
			from, to = to, from
		}
		require.NoError(t, from.Send([]byte("before")))
		from.Abort(d)
		assert.Equal(t, &AbortError{Diagnostic: d, Remote: true}, ending(t, to))
		<-from.Done()
		<-to.Done()
	}
}

func TestPeerAbortInsideAMessage(t *testing.T) {
	l := listen(t, patient)
	raw := rawInitiator(t, l, quietOctets+pduOctets[:5])
	responder := keep(t)(l.Accept())
	require.NoError(t, writeUrgent(raw, []byte{byte(ReturnTimeout)}))
	assert.EqualError(t, ending(t, responder), "aborted by the peer: returnTimeout")
}

func TestPeerAbortInterruptsABlockedSender(t *testing.T) {
	initiator, responder := pair(t, patient)
	sent := make(chan error)
	go func() {
		var err error
		for err == nil {
			err = initiator.Send(make([]byte, 1<<20))
		}
		sent <- err
	}()
	responder.mu.Lock()
	for !responder.stalled() {
		responder.changed.Wait()
	}
	responder.mu.Unlock()
	initiator.Abort(OperationalRequirement)
	assert.Error(t, <-sent)
	assert.Equal(t, OperationalRequirement, ending(t, responder).Diagnostic)
}

func TestCrossedAborts(t *testing.T) {
	initiator, responder := pair(t, patient)
	initiator.Abort(OtherReason)
	responder.Abort(OtherReason)
	<-initiator.Done()
	<-responder.Done()
	assert.Equal(t, closed, responder.machine.state)
}

func TestAbortIsOutOfBandAndEndsWithoutThePeer(t *testing.T) {
	l := listen(t, patient)
	tcp := rawInitiator(t, l, quietOctets)
	keep(t)(l.Accept()).Abort(EncodingError)
	raw, err := tcp.SyscallConn()
	require.NoError(t, err)
	octet := make([]byte, 1)
	require.Eventually(t, func() bool {
		var n int
		return raw.Control(func(fd uintptr) { n, _, _ = unix.Recvfrom(int(fd), octet, unix.MSG_OOB) }) == nil && n == 1
	}, time.Minute, time.Millisecond)
	assert.Equal(t, EncodingError, Diagnostic(octet[0]))

	hasty := listen(t, Config{CloseTimeout: time.Millisecond})
	rawInitiator(t, hasty, quietOctets)
	responder := keep(t)(hasty.Accept())
	responder.Abort(EncodingError)
	<-responder.Done()
}

func TestHeartbeatNotAcceptable(t *testing.T) {
	l := listen(t, Config{AcceptHeartbeat: func(interval time.Duration, _ int) bool { return interval > 0 }})
	c := keep(t)(Dial(t.Context(), Config{}, l.Addr().String()))
	assert.Equal(t, &AbortError{Diagnostic: HeartbeatNotAcceptable, Remote: true}, ending(t, c))
}
