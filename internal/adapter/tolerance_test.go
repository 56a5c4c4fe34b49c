// SPDX-License-Identifier: GPL-3.0-or-later

package adapter_test

import (
	"bufio"
	"bytes"
	"encoding/hex"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/dtnd-ltp/dtnd-ltp/engine"
	"github.com/dtnd-ltp/dtnd-ltp/engine/segment"
	"github.com/dtnd-ltp/dtnd-ltp/internal/adapter"
	"github.com/dtnd-ltp/dtnd-ltp/internal/base/rope"
	"github.com/dtnd-ltp/dtnd-ltp/internal/bundle"
	"github.com/dtnd-ltp/dtnd-ltp/internal/lab/sim"
	"github.com/dtnd-ltp/dtnd-ltp/internal/store"
	"github.com/dtnd-ltp/dtnd-ltp/internal/testkit/storetest"
	"github.com/dtnd-ltp/dtnd-ltp/link"
	"github.com/dtnd-ltp/dtnd-ltp/sda"
)

// injectAs gives the receiver a whole red block of a client service.
func (r *rig) injectAs(service uint64, parts ...[]byte) {
	r.sequence++
	s := segment.Segment{
		Type: segment.RedEndOfBlock, Session: engine.SessionID{Originator: 1, Number: 1000 + r.sequence},
		Service: service, Data: slices.Concat(parts...), CheckpointSerial: 1,
	}
	r.receiver.Receive(link.Train{Peer: 1, Bytes: s.Append(nil)})
	r.runFor(time.Millisecond)
}

// carrying returns a bundle from an endpoint, with a payload.
func (r *rig) carrying(source bundle.EID, payload []byte) []byte {
	r.sequence++
	data, err := bundle.New(bundle.Primary{
		Source: source, Destination: bundle.IPN(2, 1), Created: bundle.TimeOf(r.Now), Sequence: r.sequence, Lifetime: 3_600_000,
	}, bundle.Options{}, rope.Of(payload))
	require.NoError(r.t, err)
	return flat(r.t, data)
}

func flat(t *testing.T, data rope.Rope) []byte {
	b, err := data.Bytes()
	require.NoError(t, err)
	return b
}

func (r *rig) kept() (list []string) {
	for _, u := range r.receiver.Machine.Unusable() {
		list = append(list, string(flat(r.t, u.Data)))
	}
	return list
}

// onDisk gives the receiver a store, and returns a function that cuts its power and starts it again.
func (r *rig) onDisk() (restart func()) {
	medium := storetest.New()
	restart = func() {
		r.runFor(100 * time.Millisecond)
		medium = medium.PowerCut()
		s, err := store.New(medium)
		require.NoError(r.t, err)
		require.NoError(r.t, r.receiver.Start(s, 1))
		r.runFor(100 * time.Millisecond)
	}
	restart()
	return restart
}

// version6 returns a BPv6 bundle with a payload of under 128 bytes.
func version6(payload []byte) []byte {
	return slices.Concat([]byte{6, 0x10, 4, 2, 1, 1, 1, 1, 8, byte(len(payload))}, payload)
}

func TestBundlesAreTakenUnderOtherClientServices(t *testing.T) {
	r := newRig(t, nil)
	a, b, c, d := r.bundle(10), r.bundle(10), r.bundle(10), r.bundle(10)
	r.injectAs(4, wrap(a), wrap(b))
	r.injectAs(sda.ServiceID, []byte{5}, c, []byte{0x81, 0}, wrap(d))
	assert.Equal(t, []uint64{1, 2, 3, 4}, r.sequences())
	assert.Empty(t, r.invalid)
}

func TestWhatIsUnusableIsKeptAndCostsItsNeighboursNothing(t *testing.T) {
	maker := newRig(t, nil)
	maker.sequence = 100
	source := bundle.IPN(1, 1)
	inner := maker.bundle(1)
	outer := maker.carrying(source, slices.Concat(inner, inner))
	corrupt := slices.Clone(outer)
	corrupt[len(corrupt)-3]++
	for name, c := range map[string]struct {
		bad    []byte
		reason string
	}{
		"BPv6":                    {version6(inner), "BPv6 (RFC 5050), and this node takes only BPv7; set the sender to version 7"},
		"text":                    {[]byte("Hello"), "cannot delimit"},
		"one byte":                {[]byte{0x9f}, ""},
		"a wrong CRC":             {corrupt, "CRC"},
		"cut in its header":       {outer[:20], "malformed"},
		"cut, with bundles in it": {outer[:len(outer)-3], "malformed"},
		"from a LocalNode":        {maker.carrying(bundle.IPN(1<<32-1, 7), nil), "the source is ipn:!.7"},
	} {
		for framing, f := range map[string]struct {
			service uint64
			frame   func([]byte) []byte
		}{
			"bare":     {1, slices.Clone[[]byte]},
			"capsules": {sda.ServiceID, func(b []byte) []byte { return append([]byte{1}, b...) }},
			"wrapped":  {4, wrap},
		} {
			t.Run(name+", "+framing, func(t *testing.T) {
				r := newRig(t, nil)
				r.injectAs(f.service, f.frame(r.bundle(10)), f.frame(c.bad), f.frame(r.bundle(300)), f.frame(r.bundle(10)))
				assert.Equal(t, []uint64{1, 2, 3}, r.sequences())
				assert.Equal(t, []string{string(f.frame(c.bad))}, r.kept())
				report := r.receiver.Machine.Report()
				assert.EqualValues(t, 1, report.Invalid)
				assert.Contains(t, report.Unusable.LastReason, c.reason)
				assert.Zero(t, report.InboxBlocks)
			})
		}
	}
}

func TestBundlesAreFoundAmongTheCapsulesOfAnotherClient(t *testing.T) {
	r := newRig(t, nil)
	other := []byte("\x03a file's protocol data unit")
	r.injectAs(sda.ServiceID, other, []byte{1}, r.bundle(10), other, []byte{1}, r.bundle(10), other)
	assert.Equal(t, []uint64{1, 2}, r.sequences())
	assert.Equal(t, slices.Repeat([]string{string(other)}, 3), r.kept())
}

func TestUnusableDataIsKeptWithinBounds(t *testing.T) {
	r := newRig(t, func(_, receiver *sim.Node) { receiver.Config.Limits.ReceiveBytes = 16 * 2500 })
	junk := func(b byte, size int) []byte { return bytes.Repeat([]byte{b}, size) }
	for _, data := range [][]byte{junk(1, 1000), junk(2, 1000), junk(3, 1000), junk(4, 3000)} {
		r.injectAs(1, data)
	}
	assert.Equal(t, []string{string(junk(2, 1000)), string(junk(3, 1000))}, r.kept(), "the oldest makes room, but not for what can never fit")
	status := r.receiver.Machine.Report().Unusable
	assert.Equal(t, adapter.UnusableStatus{Kept: 2, KeptBytes: 2000, Deleted: 2, LastPeer: 1, LastReason: status.LastReason}, status)
	r.runFor(8 * 24 * time.Hour)
	assert.Empty(t, r.kept())

	r = newRig(t, nil)
	r.injectAs(1, bytes.Repeat(version6(nil), 1100))
	assert.Len(t, r.kept(), 1024)
	assert.Equal(t, 1024, r.receiver.Machine.DeleteUnusable(r.receiver.Now()))
	assert.Zero(t, r.receiver.Machine.Report().Unusable.KeptBytes)
}

func TestUnusableDataOutlastsARestart(t *testing.T) {
	r := newRig(t, nil)
	restart := r.onDisk()
	old := version6([]byte("old"))
	r.injectAs(1, r.bundle(10), old, r.bundle(10))
	restart()
	restart()
	assert.Equal(t, []string{string(old)}, r.kept())
	assert.Contains(t, r.receiver.Machine.Unusable()[0].Reason, "BPv6")
	assert.Equal(t, []uint64{1, 2}, r.sequences())
}

func TestBlocksWithARedAndAGreenPart(t *testing.T) {
	maker := newRig(t, nil)
	first, second, third := maker.bundle(100), maker.bundle(100), maker.bundle(100)
	whole := slices.Concat(first, second, third)
	for _, red := range []int{1, len(first), len(first) + 60, len(whole) - 1} {
		for _, redFirst := range []bool{true, false} {
			r := newRig(t, nil)
			if redFirst {
				r.inject(segment.RedEndOfRedPart, 1, 0, whole[:red])
				assert.Len(t, r.arrivals, red/len(first), "whole red bundles do not wait")
			}
			r.inject(segment.GreenEndOfBlock, 1, red, whole[red:])
			if !redFirst {
				r.runFor(10 * time.Second) // the red part is being repaired
				r.inject(segment.RedEndOfRedPart, 1, 0, whole[:red])
			}
			r.runFor(time.Hour)
			assert.Equal(t, []uint64{1, 2, 3}, r.sequences(), "red to %d", red)
			assert.Zero(t, r.receiver.Machine.Report().Counters)
		}
	}
}

func TestEveryIncompleteGreenPartIsCountedOnce(t *testing.T) {
	maker := newRig(t, nil)
	first, second := maker.bundle(100), maker.bundle(100)
	whole, n := slices.Concat(first, second), len(first)
	type piece struct {
		kind     segment.Type
		from, to int
	}
	for name, c := range map[string]struct {
		pieces    []piece
		within    time.Duration
		delivered []uint64
		kept      []string
	}{
		"a gap":          {pieces: []piece{{segment.Green, 0, n + 9}, {segment.GreenEndOfBlock, n + 20, 2 * n}}, within: 3 * time.Second, delivered: []uint64{1}},
		"no start":       {pieces: []piece{{segment.GreenEndOfBlock, 9, 2 * n}}, within: time.Hour},
		"no end":         {pieces: []piece{{segment.Green, 0, 9}}, within: time.Hour},
		"only red":       {pieces: []piece{{segment.RedEndOfRedPart, 0, n}}, within: time.Hour, delivered: []uint64{1}},
		"a red fraction": {pieces: []piece{{segment.RedEndOfRedPart, 0, n + 9}}, within: time.Hour, delivered: []uint64{1}, kept: []string{string(second[:9])}},
	} {
		t.Run(name, func(t *testing.T) {
			r := newRig(t, nil)
			for _, p := range c.pieces {
				r.inject(p.kind, 1, p.from, whole[p.from:p.to])
			}
			r.runFor(c.within)
			assert.EqualValues(t, 1, r.receiver.Machine.Report().GreenDropped)
			r.runFor(24 * time.Hour)
			assert.EqualValues(t, 1, r.receiver.Machine.Report().GreenDropped)
			assert.Equal(t, c.delivered, r.sequences())
			assert.Equal(t, c.kept, r.kept())
			assert.Empty(t, r.receiver.Machine.Sessions(1))
		})
	}
}

func TestTheRedStartOfABundleOutlastsARestart(t *testing.T) {
	for _, completed := range []bool{false, true} {
		r := newRig(t, nil)
		restart := r.onDisk()
		whole := r.bundle(100)
		r.inject(segment.RedEndOfRedPart, 1, 0, whole[:50])
		r.runFor(100 * time.Millisecond)
		want := []string{string(whole[:50])}
		if completed {
			r.inject(segment.GreenEndOfBlock, 1, 50, whole[50:])
			want = nil
		}
		restart()
		restart()
		assert.Equal(t, want, r.kept())
		assert.Equal(t, completed, len(r.arrivals) == 1)
	}
}

// Each file has a datagram a line, from engine 2 to engine 1.
func TestRecordedOddities(t *testing.T) {
	data := os.Getenv("DTND_LTP_INTEROP_DATA")
	if data == "" {
		t.Skip("set DTND_LTP_INTEROP_DATA to the folder of recordings")
	}
	for name, want := range map[string]string{"red-then-green": "red green", "previous-node-other-scheme": "hello", "fragment-no-refragment": "hello world"} {
		text, err := os.ReadFile(filepath.Join(data, "..", "faults", name+".hex"))
		require.NoError(t, err)
		r := newRig(t, nil)
		r.sender.Deliver = r.deliver
		for lines := bufio.NewScanner(bytes.NewReader(text)); lines.Scan(); r.runFor(time.Millisecond) {
			if datagram, err := hex.DecodeString(lines.Text()); err == nil {
				r.sender.Receive(link.Train{Peer: 2, Bytes: datagram})
			}
		}
		var payloads []string
		for _, a := range r.arrivals {
			payloads = append(payloads, string(flat(t, a.Payload())))
		}
		assert.Equal(t, want, strings.Join(payloads, " "), name)
	}
}
