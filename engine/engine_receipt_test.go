// SPDX-License-Identifier: GPL-3.0-or-later

package engine_test

import (
	"context"
	"fmt"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/dtnd-ltp/dtnd-ltp/engine"
	"github.com/dtnd-ltp/dtnd-ltp/engine/segment"
)

func (h *host) sendTo(t *testing.T, service uint64) *engine.Receipt {
	t.Helper()
	receipt, err := h.Send(t.Context(), engine.Request{Peer: 2, Service: service, Data: engine.NewData([]byte("hello"))})
	require.NoError(t, err)
	return receipt
}

func TestAReceiptTellsHowItsSessionEnded(t *testing.T) {
	a, b := newHosts(t, false)
	connect(t, a.open(t), b.open(t).handle(t))
	require.NoError(t, a.sendTo(t, service).Wait(t.Context()))
	require.Equal(t, "hello", string(b.await(t, engine.RedPartReceived).Bytes))

	var cancelled *engine.CancelledError
	require.ErrorAs(t, a.sendTo(t, service+1).Wait(t.Context()), &cancelled)
	require.Equal(t, segment.Unreachable, cancelled.Reason)
	require.Zero(t, a.Status().ReceiveBytes, "nothing piles up for a handler that never comes")

	done := a.handle(t).sendTo(t, service)
	require.Equal(t, done.Session, a.await(t, engine.TransmissionCompleted).Session, "a handler is told too")

	require.NoError(t, a.Cue(engine.Cue{Peer: 2, Direction: engine.Outbound}))
	open := a.sendTo(t, service)
	ended, cancel := context.WithCancel(t.Context())
	cancel()
	require.ErrorIs(t, open.Wait(ended), context.Canceled)
	require.NoError(t, a.Close())
	require.ErrorIs(t, open.Wait(t.Context()), engine.ErrClosed)
	require.NoError(t, done.Wait(ended))
}

func TestOnlyACancellationPrintsAReason(t *testing.T) {
	i := engine.Indication{Kind: engine.TransmissionCompleted, Session: engine.SessionID{Originator: 1, Number: 7}, Peer: 2}
	require.NoError(t, i.Err())
	require.Equal(t, "TransmissionSessionCompletion of session 1/7 with engine 2", fmt.Sprintf("%+v", i))

	i.Kind, i.Reason, i.Cause = engine.ReceptionCancelled, segment.SystemCancelled, engine.ErrTooLarge
	require.ErrorIs(t, i.Err(), engine.ErrTooLarge)
	require.Equal(t, "ReceptionSessionCancellation of session 1/7 with engine 2: cancelled with SYS_CNCLD: larger than the block size limit", i.String())
}
