// SPDX-License-Identifier: GPL-3.0-or-later

package ltp_test

import (
	"path/filepath"
	"strings"
	"sync"
	"testing"

	"github.com/sirupsen/logrus"
	"github.com/sirupsen/logrus/hooks/test"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/dtnd-ltp/dtnd-ltp/cla/ltp"
	"github.com/dtnd-ltp/dtnd-ltp/engine"
	"github.com/dtnd-ltp/dtnd-ltp/internal/bundle"
	"github.com/dtnd-ltp/dtnd-ltp/internal/testkit/dtn7test"
	"github.com/dtnd-ltp/dtnd-ltp/linkcue"
)

// attached is a stand-in dtnd that has called Attach.
type attached struct {
	*ltp.Attachment
	manager
	log *test.Hook
}

func attachStandIn(t *testing.T, config ltp.Config) *attached {
	t.Helper()
	d := new(attached)
	config.Logger, d.log = test.NewNullLogger()
	var err error
	d.Attachment, err = ltp.Attach(&d.manager, newEndpointID, config)
	require.NoError(t, err)
	t.Cleanup(func() {
		d.Shutdown()
		d.closing.Wait()
		assert.NoError(t, d.Close())
	})
	return d
}

func (d *attached) awaitBundles(t *testing.T, want ...[]byte) {
	t.Helper()
	dtn7test.Await(t, "bundles for dtnd", func() bool { return len(d.bundles()) >= len(want) })
	assert.Equal(t, want, d.bundles())
}

func textBundle(t *testing.T, text string) []byte {
	return dtn7test.New(t, []byte(text), bundle.Options{})
}

func holdLink(up bool) linkcue.Override { return linkcue.Override{Up: &up} }

func TestAttachCarriesBundlesBothWaysOnce(t *testing.T) {
	t.Parallel()
	peer := dtn7test.StartPeer(t)
	d := attachStandIn(t, peer.Near)
	assert.DirExists(t, filepath.Join(peer.Near.Store.Path, "ltp"))
	in, out, last := textBundle(t, "in"), &dtn7Bundle{data: textBundle(t, "out")}, textBundle(t, "last")
	peer.Deliver(t, in)
	d.awaitBundles(t, in)

	sender := d.GetSenders()[0]
	var sends sync.WaitGroup
	for range 8 {
		sends.Go(func() { assert.NoError(t, sender.Send(out)) })
	}
	sends.Wait()
	require.NoError(t, sender.Send(&dtn7Bundle{data: in}), "an echo")
	require.NoError(t, sender.Send(&dtn7Bundle{data: last}))
	peer.Expect(t, out.data, last)
	assert.ErrorIs(t, sender.Send(&dtn7Bundle{data: []byte("junk")}), bundle.ErrMalformed)
}

func TestAttachSendersFollowContacts(t *testing.T) {
	t.Parallel()
	peer := dtn7test.StartPeer(t)
	d := attachStandIn(t, peer.Near)
	first := d.GetSenders()[0]
	require.NoError(t, d.Cue(2, engine.Outbound, holdLink(false)))
	dtn7test.Await(t, "the sender to go", func() bool { return len(d.GetSenders()) == 0 })
	assert.False(t, first.Active())
	assert.Error(t, first.Send(&dtn7Bundle{data: textBundle(t, "late")}))

	require.NoError(t, d.Cue(2, engine.Outbound, holdLink(true)))
	dtn7test.Await(t, "the sender to return", func() bool { return len(d.announced()) == 2 })
	peer.Near.Peers[0].NodeID = "ipn:3.0"
	require.NoError(t, d.Reload(peer.Near))
	dtn7test.Await(t, "the new peer", func() bool { return len(d.announced()) == 3 })
	assert.Equal(t, []string{"ipn:2.1", "ipn:2.1", "ipn:3.1"}, d.announced())
	assert.Len(t, d.GetSenders(), 1)

	require.NoError(t, d.Close())
	assert.Empty(t, d.GetSenders())
}

func TestAttachKeepsWhatDtndSentAcrossARestart(t *testing.T) {
	t.Parallel()
	peer := dtn7test.StartPeer(t)
	require.NoError(t, peer.Cue(1, engine.Outbound, holdLink(false)))
	peer.Near.LTP.MaxSendBytes = 100_000
	d, b := attachStandIn(t, peer.Near), textBundle(t, strings.Repeat("x", 60_000))
	require.NoError(t, d.GetSenders()[0].Send(&dtn7Bundle{data: b}))
	assert.ErrorIs(t, d.GetSenders()[0].Send(&dtn7Bundle{data: textBundle(t, strings.Repeat("y", 60_000))}), engine.ErrBusy)
	require.NoError(t, d.Close())
	attachStandIn(t, peer.Near)
	peer.Expect(t, b)
}

func TestAttachWithoutAStoreWaitsForThePeer(t *testing.T) {
	t.Parallel()
	peer := dtn7test.StartPeer(t)
	peer.Near.Store.Memory = true
	d := attachStandIn(t, peer.Near)
	sender := d.GetSenders()[0]
	require.NoError(t, sender.Send(&dtn7Bundle{data: textBundle(t, "answered")}))

	require.NoError(t, peer.Close())
	results, unanswered := make(chan error), &dtn7Bundle{data: textBundle(t, "unanswered")}
	for range 2 {
		go func() { results <- sender.Send(unanswered) }()
	}
	dtn7test.Await(t, "a session", func() bool { return d.Status().Peers[0].Sending > 0 })
	require.NoError(t, d.Close())
	assert.Error(t, <-results)
	assert.Error(t, <-results, "a duplicate shares the first one's fate")
}

func TestAttachHandsOverAgainWhatWasInDoubt(t *testing.T) {
	t.Parallel()
	peer := dtn7test.StartPeer(t)
	// More than can be in doubt at once, so that some still are when the manager shuts down.
	bundles := make([][]byte, 1100)
	for i := range bundles {
		bundles[i] = textBundle(t, "doubt")
	}
	first := attachStandIn(t, peer.Near)
	peer.Deliver(t, bundles...)
	dtn7test.Await(t, "a bundle", func() bool { return len(first.bundles()) > 0 })
	first.Shutdown()
	first.closing.Wait()

	second := attachStandIn(t, peer.Near)
	latest := first.bundles()[len(first.bundles())-1]
	dtn7test.Await(t, "every bundle, and the latest again", func() bool {
		seen := map[string]int{}
		for _, b := range append(first.bundles(), second.bundles()...) {
			seen[string(b)]++
		}
		return len(seen) == len(bundles) && seen[string(latest)] == 2
	})
}

func TestAttachContainsAPanicAndKeepsTheBundle(t *testing.T) {
	t.Parallel()
	peer := dtn7test.StartPeer(t)
	d, poison, good := attachStandIn(t, peer.Near), textBundle(t, "poison"), textBundle(t, "good")
	peer.Deliver(t, poison, dtn7test.WithoutPayload(t), good)
	d.awaitBundles(t, good)
	var causes []string
	for _, entry := range d.log.AllEntries() {
		if err, ok := entry.Data[logrus.ErrorKey].(error); ok {
			causes = append(causes, err.Error())
		}
	}
	assert.Contains(t, causes, "dtn7-go rejects it: its codec panicked: nil pointer dereference")
	require.NoError(t, d.Close())

	peer.Near.Store.Path = filepath.Join(peer.Near.Store.Path, "ltp")
	other, err := ltp.Open(peer.Near)
	require.NoError(t, err)
	deliveries, err := other.Receive(t.Context())
	require.NoError(t, err)
	require.Len(t, deliveries, 1)
	kept, err := deliveries[0].Bundle.Bytes()
	require.NoError(t, err)
	assert.Equal(t, poison, kept)
	require.NoError(t, other.Close())
}

// laterManager is of a dtn7-go that asks more of its senders.
type laterManager struct{ *manager }

type laterSender interface {
	convergenceSender
	MTU() int
}

func (laterManager) GetSenders() []laterSender { return nil }

func TestAttachNamesWhatDoesNotFit(t *testing.T) {
	t.Parallel()
	config := dtn7test.StartPeer(t).Near
	_, err := ltp.Attach(laterManager{new(manager)}, newEndpointID, config)
	assert.ErrorContains(t, err, "laterSender needs a method MTU of type func() int")

	config.Peers[0].NodeID, config.Peers[0].EngineID = "dtn://a@b/", 2
	_, err = ltp.Attach(new(manager), newEndpointID, config)
	assert.ErrorContains(t, err, "dtn7-go does not accept dtn://a@b/")
}
