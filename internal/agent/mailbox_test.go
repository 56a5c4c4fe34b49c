// SPDX-License-Identifier: GPL-3.0-or-later

package agent_test

import (
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/dtnd-ltp/dtnd-ltp/internal/adapter/setup"
	"github.com/dtnd-ltp/dtnd-ltp/internal/agent"
	"github.com/dtnd-ltp/dtnd-ltp/internal/base/rope"
	"github.com/dtnd-ltp/dtnd-ltp/internal/bundle"
)

func (l line) post(t *testing.T, payloads ...string) {
	for n, payload := range payloads {
		l.before.inject(build(t, primary(2, uint64(n)), plain, payload))
	}
}

func TestLoanIsOfferedAgainOnlyOnceAbandoned(t *testing.T) {
	onALine(t, func(t *testing.T, l line) {
		l.post(t, "a", "b", "c", "d")
		var first, second agent.Borrower
		lent := l.agent.fetch(&first, 3)
		assert.Equal(t, []string{"d"}, l.agent.payloads(l.agent.fetch(&second, 10)))
		l.agent.Abandon(&first)
		assert.Equal(t, 1, l.agent.release(lent[1]), "a release may come over another connection")
		assert.Equal(t, []string{"a", "c"}, l.agent.takeAll())
	})
}

func TestLoansAndReleasesOutlastARestart(t *testing.T) {
	onALine(t, func(t *testing.T, l line) {
		l.post(t, "a", "b", "c", "d")
		lent := l.agent.fetch(new(agent.Borrower), 3)
		require.Equal(t, 1, l.agent.release(lent[0]))
		l.agent.restart()
		assert.Equal(t, 1, l.agent.release(lent[0], lent[2]))
		again := l.agent.fetch(new(agent.Borrower), 10)
		assert.Equal(t, []string{"b", "d"}, l.agent.payloads(again))
		assert.Equal(t, lent[1].Handle, again[0].Handle)
	})
}

func TestAbandonedLoanExpires(t *testing.T) {
	onALine(t, func(t *testing.T, l line) {
		l.post(t, "abandoned", "held")
		var gone agent.Borrower
		l.agent.fetch(&gone, 1)
		held := l.agent.fetch(new(agent.Borrower), 1)
		l.agent.Abandon(&gone)
		time.Sleep(2 * time.Hour)
		assert.Equal(t, []string{"held"}, l.agent.payloads(held))
		assert.Equal(t, 1, l.agent.release(held...))
		assert.Empty(t, l.agent.Status().Endpoints)
	})
}

func TestFetchWaitsForABundle(t *testing.T) {
	onALine(t, func(t *testing.T, l line) {
		fetched := make(chan []agent.Letter)
		go func() {
			letters, err := l.agent.Fetch(t.Context(), new(agent.Borrower), bundle.IPN(2, 1), 10, 1<<20, true)
			assert.NoError(t, err)
			fetched <- letters
		}()
		settle()
		l.post(t, "a")
		assert.Equal(t, []string{"a"}, l.agent.payloads(<-fetched))
	})
}

func TestRegisteredEndpointOfAnotherNodeIsLocal(t *testing.T) {
	onALine(t, func(t *testing.T, l line) {
		p := primary(0, 1)
		var err error
		p.Destination, err = bundle.ParseEID("dtn://group/~all%20of/us")
		require.NoError(t, err)
		l.agent.Register(p.Destination)
		l.before.inject(build(t, p, plain, "x"))
		l.agent.restart()
		_, err = l.agent.Fetch(t.Context(), new(agent.Borrower), p.Destination, 1, 1, false)
		require.ErrorIs(t, err, agent.ErrForeign)

		l.agent.Register(p.Destination)
		letters, err := l.agent.Fetch(t.Context(), new(agent.Borrower), p.Destination, 1, 1, false)
		require.NoError(t, err)
		assert.Equal(t, []string{"x"}, l.agent.payloads(letters))
	})
}

func (n *node) sendHome(service uint64, size int) error {
	m := agent.Message{Destination: bundle.IPN(n.id, service), Lifetime: time.Hour, Payload: rope.Of(make([]byte, size))}
	_, err := n.Send(n.t.Context(), []agent.Message{m}, time.Second, false)
	return err
}

func TestLocalSendPastTheLimitOfMailboxesIsRefused(t *testing.T) {
	onALine(t, func(t *testing.T, l line) {
		l.agent.config.Store = setup.Store{Memory: true}
		l.agent.restart()
		for service := range uint64(agent.MaxMailboxes) {
			require.NoError(t, l.agent.sendHome(1+service, 0))
		}
		require.ErrorContains(t, l.agent.sendHome(agent.MaxMailboxes+1, 0), "already wait for 65536 endpoints")
		require.NoError(t, l.agent.sendHome(1, 0))
		assert.Len(t, l.agent.takeAll(), 2)
		two := []agent.Message{{Destination: bundle.IPN(2, 1<<20), Lifetime: time.Hour}, {Destination: bundle.IPN(2, 1<<21), Lifetime: time.Hour}}
		_, err := l.agent.Send(t.Context(), two, time.Second, false)
		require.ErrorContains(t, err, "already wait", "there is room for only one of them")
		require.NoError(t, l.agent.sendHome(agent.MaxMailboxes+1, 0))
		assert.Zero(t, l.agent.Status().Deleted["too_many_endpoints_or_fragments"])
	})
}

func TestLocalSendPastTheLimitOfBytesIsRefused(t *testing.T) {
	onALine(t, func(t *testing.T, l line) {
		l.agent.config.LTP.MaxReceiveBytes = 10_000
		l.agent.restart()
		require.NoError(t, l.agent.sendHome(1, 6000))
		require.ErrorContains(t, l.agent.sendHome(1, 6000), "ltp.max_receive_bytes")
		assert.Len(t, l.agent.takeAll(), 1)
		assert.NoError(t, l.agent.sendHome(1, 6000))
	})
}
