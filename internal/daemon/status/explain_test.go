// SPDX-License-Identifier: GPL-3.0-or-later

package status

import (
	"errors"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/dtnd-ltp/dtnd-ltp/engine"
	"github.com/dtnd-ltp/dtnd-ltp/internal/adapter"
	"github.com/dtnd-ltp/dtnd-ltp/internal/agent"
	"github.com/dtnd-ltp/dtnd-ltp/internal/bundle"
	"github.com/dtnd-ltp/dtnd-ltp/linkcue"
)

var noon = time.Date(2030, 1, 1, 12, 0, 0, 0, time.UTC)

func contact(start, end time.Duration) linkcue.Timeline {
	return linkcue.Timeline{Contacts: []linkcue.Contact{{Start: noon.Add(start), End: noon.Add(end), Rate: 256e3}}}
}

func TestWhyBundlesWait(t *testing.T) {
	type peer = adapter.PeerStatus
	node, err := bundle.ParseEID("ipn:2.0")
	require.NoError(t, err)
	for want, change := range map[string]func(*peer){
		"12 bundles for ipn:2.0, next contact in 4m10s": func(p *peer) {
			p.Queued, p.Sending, p.Outbound.Up, p.Plan.Outbound = 12, 0, false, contact(250100*time.Millisecond, time.Hour)
		},
		"1 bundle and 1 session for ipn:2.0, no further contact in the plan": func(p *peer) {
			p.Queued, p.Outbound.Up, p.Plan.Outbound = 1, false, contact(-time.Hour, 0)
		},
		"1 session for ipn:2.0, the link is held down by a cue": func(p *peer) { p.Outbound.Up, p.OutboundOverride.Up = false, new(false) },
		"1 session for ipn:2.0, the link itself is down; the log says why": func(p *peer) {
			p.Outbound.Up, p.Plan.Outbound = false, contact(-time.Hour, time.Hour)
		},
		"1 session for ipn:2.0, being retried after a cancel: no room":  func(p *peer) { p.LastCancel = "no room" },
		"1 bundle for ipn:2.0, pausing before a retry":                  func(p *peer) { p.Queued, p.Retrying, p.Sending = 1, 1, 0 },
		"1 bundle for ipn:2.0, being gathered into a block":             func(p *peer) { p.Queued, p.QueuedBytes, p.Sending = 1, 50, 0 },
		"1 session for ipn:2.0, 10 MB to send at 1 Mbit/s, about 1m20s": func(p *peer) { p.UnsentBytes = 10e6 },
		"1 session for ipn:2.0, 10 MB to send":                          func(p *peer) { p.UnsentBytes, p.Outbound.Rate = 10e6, engine.Unlimited },
		"1 session for ipn:2.0, 1 MB to send at 1 Mbit/s, about 8s; the link is one-way, so no report is awaited": func(p *peer) {
			p.OneWay, p.UnsentBytes, p.Inbound.Up, p.Counters.Timeouts = true, 1e6, false, 1
		},
		"1 session for ipn:2.0, sent, but the peer cannot answer: next return contact in 1h": func(p *peer) {
			p.Inbound.Up, p.Plan.Inbound = false, contact(time.Hour, 2*time.Hour)
		},
		"1 session for ipn:2.0, 1 MB to send, but the peer has never answered: check that it runs, and the addresses and keys at both ends": func(p *peer) {
			p.UnsentBytes, p.Counters.Timeouts = 1e6, 1
		},
		"1 session for ipn:2.0, sent, but the peer has been silent for 5m": func(p *peer) { p.Counters.Timeouts, p.LastHeard = 1, noon.Add(-5*time.Minute) },
		"1 session for ipn:2.0, 1 MB to send, but the peer has been silent for 5m": func(p *peer) {
			p.UnsentBytes, p.Outbound.Rate, p.Counters.Timeouts, p.LastHeard = 1e6, engine.Unlimited, 1, noon.Add(-5*time.Minute)
		},
		"1 session for ipn:2.0, sent, and awaiting the peer's report within 3s": func(p *peer) { p.ReportsDue = noon.Add(3 * time.Second) },
		"1 session for ipn:2.0, sent, and awaiting the peer's report":           func(*peer) {},
	} {
		up := engine.LinkStatus{Up: true, Rate: 1e6}
		p := peer{Node: node, PeerStatus: engine.PeerStatus{Outbound: up, Inbound: up, Sending: 1, Timeout: 4 * time.Second}}
		change(&p)
		assert.Equal(t, []string{want}, explain(adapter.Status{Planned: true, Peers: []peer{p, {}}}, noon))
	}
}

func TestWhatElseWaits(t *testing.T) {
	d := Document{Waiting: explain(adapter.Status{StoreFailure: errors.New("the disk is full"), Strays: 2}, noon)}
	d.AddAgent(agent.Status{Endpoints: []agent.EndpointStatus{{Endpoint: "ipn:1.1", Bundles: 3}}, Parked: 1, ParkedBecause: "no route", Fragments: 4})
	assert.Equal(t, []string{
		"New bundles are refused: the disk is full",
		"2 bundles for peers that are no longer configured",
		"3 bundles for ipn:1.1, until an application takes them",
		"1 bundle that cannot be forwarded: no route",
		"4 fragments, until the rest arrive",
	}, d.Waiting)
}

func TestANearlyFullDiskIsTold(t *testing.T) {
	assert.Equal(t, []string{"The store's disk is nearly full: bundles of more than 150 kB are refused"}, explain(adapter.Status{Durable: true, StoreRoom: 150e3}, noon))
	assert.Empty(t, explain(adapter.Status{Durable: true, StoreRoom: 1e9}, noon))
	assert.Empty(t, explain(adapter.Status{}, noon), "a store in memory has no disk")
}

func TestLinkListsTheContactsAroundNow(t *testing.T) {
	var plan linkcue.Timeline
	for i := range time.Duration(200) {
		plan.Contacts = append(plan.Contacts, contact((i-100)*time.Hour, (i-100)*time.Hour+time.Minute).Contacts...)
	}
	l := linkOf(engine.LinkStatus{Up: true, Rate: engine.Unlimited}, plan, linkcue.Override{}, noon)
	require.Len(t, l.Contacts, pastContacts+comingContacts)
	assert.Equal(t, noon, l.Contacts[pastContacts].Start)
	assert.Equal(t, noon.Add(time.Hour), *l.NextContact)
	assert.Nil(t, l.BitsPerSecond)
}
