// SPDX-License-Identifier: GPL-3.0-or-later

package engine_test

import (
	"errors"
	"fmt"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/dtnd-ltp/dtnd-ltp/engine"
	"github.com/dtnd-ltp/dtnd-ltp/engine/segment"
	"github.com/dtnd-ltp/dtnd-ltp/internal/base/rope"
	"github.com/dtnd-ltp/dtnd-ltp/internal/testkit/enginetest"
)

func TestEveryCancelReasonReachesTheClient(t *testing.T) { // RFC 5326 6.17, 7.5, 7.6
	for reason := range segment.Reason(8) { // the last two are reserved
		r := enginetest.New(t, options{Apart: true})
		r.A.Send(50, 0)
		r.Run(0)
		r.A.Inject("CR " + reason.String())
		r.B.Inject("red 0-10", "CS "+reason.String())
		r.Finish()
		assert.Equal(t, reason, r.A.Given(engine.TransmissionCancelled)[0].Reason)
		assert.Equal(t, reason, r.B.Given(engine.ReceptionCancelled)[0].Reason)
		assert.Equal(t, segment.CancelAckToReceiver, r.A.Sent[1].Type)
		assert.Equal(t, segment.CancelAckToSender, r.B.Sent[0].Type)
	}
}

func TestBothEndsCancelAtOnce(t *testing.T) { // 4.2, 6.19
	r := enginetest.New(t, options{Peer: engine.Peer{Rate: 800}})
	id := r.A.Send(1000, 0)
	r.Run(2500 * time.Millisecond)
	r.Skip()
	r.A.Cancel(id)
	r.B.Cancel(id)
	r.Finish()
	r.Expect(`
		2.500 A: TransmissionSessionCancellation USR_CNCLD
		2.500 B: ReceptionSessionCancellation USR_CNCLD
		2.500 B> CR USR_CNCLD
		3.000 A> CS USR_CNCLD
		3.590 A> CAR
		4.090 B> CAS
	`)
	assert.ErrorIs(t, r.A.Core.CancelTransmission(r.Now(), id), engine.ErrUnknownSession)
	assert.ErrorIs(t, r.B.Core.CancelReception(r.Now(), id), engine.ErrUnknownSession)
}

func TestExpiryCancels(t *testing.T) {
	r := enginetest.New(t, options{Apart: true})
	for _, expiry := range []time.Time{r.Now().Add(2 * second), time.Unix(0, 0), time.Date(1, 2, 3, 0, 0, 0, 0, time.UTC)} {
		r.A.Transmit(engine.Request{Data: engine.NewData([]byte("x")), Expiry: expiry, Tag: []byte("tag")})
	}
	r.Run(2 * second)
	r.Expect(`
		0.000 A: TransmissionSessionStart
		0.000 A: TransmissionSessionStart #2
		0.000 A: TransmissionSessionStart #3
		0.000 A: TransmissionSessionCancellation #2 USR_CNCLD
		0.000 A: TransmissionSessionCancellation #3 USR_CNCLD
		0.000 A> EOB 0-1 cp=1
		0.000 A: InitialTransmissionCompletion
		2.000 A: TransmissionSessionCancellation USR_CNCLD
		2.000 A> CS USR_CNCLD
	`)
	for _, notice := range r.A.Notices {
		assert.Equal(t, "tag", string(notice.Tag))
	}
}

func TestStalledSenderAsksAgainBeforeItGivesUp(t *testing.T) {
	r := enginetest.New(t, options{Peer: engine.Peer{IdleTimeout: time.Minute}, Apart: true})
	r.A.Send(50, 0)
	r.Run(second)
	r.Skip()
	for n := 1; n <= 4; n++ {
		r.A.Inject(fmt.Sprintf("RS rs=%d cp=%d scope=0-20 0-20", n, n))
		r.Run(16 * second)
	}
	r.Run(44 * second)
	r.Expect(`
		1.000 A> RA rs=1
		16.000 A> EOB 0-50 cp=2
		17.000 A> RA rs=2
		32.000 A> EOB 0-50 cp=3
		33.000 A> RA rs=3
		48.000 A> EOB 0-50 cp=4
		49.000 A> RA rs=4
		109.000 A: TransmissionSessionCancellation SYS_CNCLD
		109.000 A> CS SYS_CNCLD
	`)
}

type failingSource struct{}

var errUnreadable = errors.New("unreadable")

func (failingSource) Load() ([]byte, error) { return nil, errUnreadable }

func TestUnreadableBlockIsCancelled(t *testing.T) { // 6.22
	var block rope.Builder
	block.Append(rope.Of(make([]byte, 2000)))
	block.AppendPart(rope.Part{Source: failingSource{}, Len: 2000})
	c := newCore(t, engine.Config{ID: 1, Peers: unpaced(1)})
	_, err := c.Transmit(start, engine.Request{Peer: 2, Data: block.Rope()})
	require.NoError(t, err)
	segments := poll(t, c, start)
	require.Len(t, segments, 2)
	assert.Equal(t, segment.SystemCancelled, segments[1].Reason)
	assert.ErrorIs(t, indications(c)[1].Cause, errUnreadable)
}

func TestPing(t *testing.T) {
	r := enginetest.New(t, options{Durable: true})
	var trips []time.Duration
	var failures []error
	done := func(rtt time.Duration, err error) { trips, failures = append(trips, rtt), append(failures, err) }
	require.NoError(t, r.A.Core.Ping(r.Now(), 2, done))
	r.Run(5 * second)
	r.Block(r.B)
	require.NoError(t, r.A.Core.Ping(r.Now(), 2, done))
	r.Finish()
	r.Expect(`
		0.050 A> CS USR_CNCLD
		1.050 B> CAS
		5.050 A> CS #2 USR_CNCLD
		6.050 B> CAS #2 lost
	`)
	require.Len(t, trips, 2)
	assert.Equal(t, 2*second, trips[0])
	assert.NoError(t, failures[0])
	assert.EqualError(t, failures[1], "engine 2 did not answer within 3s")

	assert.ErrorIs(t, r.A.Core.Ping(r.Now(), 3, done), engine.ErrUnknownPeer)
	r.B.Transmits(false)
	assert.ErrorContains(t, r.A.Core.Ping(r.Now(), 2, done), "not up both ways")
}
