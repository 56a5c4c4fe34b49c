// SPDX-License-Identifier: GPL-3.0-or-later

package dtn7

import (
	"math/rand/v2"
	"path/filepath"
	"sync"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

const (
	kills     = 50
	sendEvery = 10 * time.Millisecond
	// forgetsAfter is how long dtnd goes on writing to a connection that has died.
	forgetsAfter = 6 * time.Second
)

// victim is a program that is ended while the near dtnd sends.
type victim struct {
	name    string
	noStore bool // dtn7.store is not given
	end     func(t *testing.T, near, far *site)
	start   func(t *testing.T, near, far *site)
}

func killAdapter(_ *testing.T, near, _ *site)  { near.adapter.Kill() }
func startAdapter(t *testing.T, near, _ *site) { near.adapter.Start(t) }

var victims = []victim{
	{name: "adapter", end: killAdapter, start: startAdapter},
	{name: "adapter_without_store", noStore: true, end: killAdapter, start: startAdapter},
	{
		name: "stopped_adapter_without_store", noStore: true, start: startAdapter,
		end: func(t *testing.T, near, _ *site) { require.NoError(t, near.adapter.Stop()) },
	},
	{
		name:  "far_adapter",
		end:   func(_ *testing.T, _, far *site) { far.adapter.Kill() },
		start: func(t *testing.T, _, far *site) { far.adapter.Start(t) },
	},
	{
		name:  "dtnd",
		end:   func(_ *testing.T, near, _ *site) { near.process.Kill() },
		start: func(t *testing.T, near, _ *site) { near.startDtnd(t) },
	},
}

// TestFiftyKills has the far application receive every bundle that the near dtnd has stored.
func TestFiftyKills(t *testing.T) {
	if testing.Short() {
		t.Skip("each program takes minutes")
	}
	for _, v := range victims {
		t.Run(v.name, func(t *testing.T) {
			bothWays(t, func(t *testing.T, w way) {
				if !w.bridged && v.name != "dtnd" {
					t.Skip("the adapter is no program of its own")
				}
				v.suffer(t, w)
			})
		})
	}
}

func (v victim) suffer(t *testing.T, w way) {
	near := newSite(t, w, 1, "info", "", peerAt(2, 2113)).replace(t, "dtnd.toml", `"1m"`, `"10s"`)
	if v.noStore {
		near.replace(t, "node.toml", `, store = "dtnd"`, "")
	}
	far := newSite(t, w, 2, "info", "", peerAt(1, 1113)).start(t)
	near.start(t)
	var accepted []string
	random := rand.New(rand.NewPCG(1, 2))
	for round := range kills {
		if w.bridged {
			awaitText(t, near.process.Output, "accepted new connection")
			awaitText(t, near.adapter.Output, "dtnd has a neighbour")
		}
		if round%10 == 9 {
			time.Sleep(forgetsAfter) // the other kills come while dtnd still writes to an earlier connection
		}
		stop := near.keepSending(t, far.endpoint())
		time.Sleep(time.Duration(50+random.IntN(200)) * time.Millisecond)
		v.end(t, near, far)
		time.Sleep(time.Duration(random.IntN(200)) * time.Millisecond)
		accepted = append(accepted, stop()...)
		v.start(t, near, far)
	}
	if v.name != "dtnd" { // which answers an application before it stores the bundle
		near.expectStored(t, accepted...)
	}
	stored, began := near.stored(t), time.Now()
	require.Greater(t, len(stored), kills)
	received := fetch(t, filepath.Join(far.adapter.Dir, "dtnd.socket"), far.endpoint(), len(stored))
	t.Logf("dtnd accepted %d, of which it never stored %d; it stored %d; the application received %d, the last %v after the last start",
		len(accepted), absent(accepted, stored), len(stored), len(received), time.Since(began).Round(time.Second))
	assert.Zero(t, absent(stored, received))
	assert.Len(t, counted(received), len(received), "none arrives twice")
	if w.bridged && v.name != "far_adapter" { // which counts as duplicates what it reads again after a kill
		status, err := far.adapter.Client.Status(t.Context(), 0)
		require.NoError(t, err)
		assert.Zero(t, status.DTN7.Duplicates, "none crosses the link twice")
	}
}

// keepSending sends for up to a second, or until stop is called, which returns the payloads that dtnd accepted.
func (s *site) keepSending(t *testing.T, to string) (stop func() []string) {
	send, done := s.application(t, s.newSource()), make(chan struct{})
	var accepted []string
	var sending sync.WaitGroup
	sending.Go(func() {
		for range time.Second / sendEvery {
			select {
			case <-done:
				return
			case <-time.After(sendEvery):
			}
			if payload := unique(); send(to, payload, nil) == nil {
				accepted = append(accepted, payload)
			}
		}
	})
	return func() []string {
		close(done)
		sending.Wait()
		return accepted
	}
}
