// SPDX-License-Identifier: GPL-3.0-or-later

package agent_test

import (
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/dtnd-ltp/dtnd-ltp/internal/agent"
	"github.com/dtnd-ltp/dtnd-ltp/internal/bundle"
)

func ping(flags bundle.Flags, sequence uint64) bundle.Primary {
	p := asking(flags, 2, sequence)
	p.Destination = echoService
	return p
}

func TestNoEndpointEchoesByDefault(t *testing.T) {
	onALine(t, func(t *testing.T, l line) {
		l.before.inject(build(t, ping(0, 1), plain, "x"))
		assert.Empty(t, l.before.drain())
		assert.Len(t, l.agent.Status().Endpoints, 1)
	})
}

// The draft's section 3.2
func TestTheResponseToAPing(t *testing.T) {
	onALineInMemory(t, func(t *testing.T, l line) {
		l.agent.serve()
		for i, size := range append(sizes, 0) {
			p, payload := ping(bundle.RequestAck|bundle.ReportTime|1<<20, uint64(i)), strings.Repeat("x", size)
			request := build(t, p, plain, payload)
			l.before.inject(request, request)
			responses := l.before.drain()
			require.Len(t, responses, 1)
			b := responses[0]
			assert.Equal(t, payload, string(flat(t, b.Payload())))
			assert.NotEqual(t, p.Sequence, b.Sequence)
			assert.Equal(t, bundle.Primary{
				CRC: bundle.CRC32C, Source: echoService, Destination: p.Source, ReportTo: echoService, Created: b.Created, Sequence: b.Sequence, Lifetime: p.Lifetime,
			}, b.Primary)
		}
		s := l.agent.Status()
		assert.Equal(t, agent.Counters{Created: 3, Delivered: 3, Taken: 3, Echoed: 3, Deleted: s.Deleted}, s.Counters)
		assert.Empty(t, s.Endpoints)
	})
}

func TestAResponseAsksForTheReportsThatItsRequestDid(t *testing.T) {
	onAServingLine(t, func(t *testing.T, l line) {
		p := ping(bundle.ReportDelivery|bundle.MustNotFragment, 1)
		p.Source, p.Lifetime = bundle.IPN(3, 1), 1<<60
		l.before.inject(build(t, p, plain, "x"))
		b := l.after.arrival()
		assert.Equal(t, p.Flags, b.Flags)
		assert.Equal(t, observer, b.ReportTo)
		assert.Equal(t, 30*24*time.Hour, b.Lifetime.Duration())
		assert.Equal(t, []string{"1 delivered 0"}, l.before.reports())
	})
}

func TestAFragmentedPingHasOneResponse(t *testing.T) {
	onAServingLine(t, func(t *testing.T, l line) {
		first := ping(bundle.IsFragment, 1)
		first.TotalLength = 4
		second := first
		second.FragmentOffset = 2
		l.before.inject(build(t, second, plain, "ng"), build(t, first, plain, "pi"))
		assert.Equal(t, "ping", string(flat(t, l.before.arrival().Payload())))
	})
}

func TestWhatTheEchoServiceDoesNotAnswer(t *testing.T) {
	onAServingLine(t, func(t *testing.T, l line) {
		anonymous, own := ping(bundle.MustNotFragment, 1), ping(bundle.ReportDeletion, 2)
		anonymous.Source, own.Source = bundle.EID{}, echoService
		l.before.inject(build(t, anonymous, plain, "x"), build(t, own, plain, "x"), build(t, ping(bundle.AdminRecord, 3), plain, "x"))
		assert.Equal(t, []string{"2 deleted 10"}, l.before.reports())
		assert.EqualValues(t, 3, l.agent.Status().Deleted["echo_refused"])

		_, err := l.agent.Send(t.Context(), []agent.Message{{Source: &echoService, Destination: bundle.IPN(3, 7), Lifetime: time.Hour}}, time.Second, false)
		assert.ErrorIs(t, err, agent.ErrEchoSource)
	})
}
