// SPDX-License-Identifier: GPL-3.0-or-later

package adapter_test

import (
	"bytes"
	"slices"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/dtnd-ltp/dtnd-ltp/internal/bundle"
	"github.com/dtnd-ltp/dtnd-ltp/internal/lab/sim"
)

func TestQuirksAreAvoidedAsABundleLeaves(t *testing.T) {
	r := newRig(t, func(sender, _ *sim.Node) {
		sender.Topology.Peers[0].Quirks = &bundle.Quirks{NoPayloadCRC: true, CheckEID: func(bundle.EID) error { return nil }}
	})
	plain := r.bundle(10)
	at := bytes.Index(plain, []byte{0x86, 1, 1, 0})
	signsPayload := []byte{0x85, 11, 2, 0, 0, 0x42, 0x81, 1}
	signed := slices.Concat(plain[:at], signsPayload, plain[at:])
	r.send(r.newBundle(100_000, time.Hour, bundle.Options{Age: time.Second}))
	r.send(signed)
	r.runFor(time.Minute)

	require.Len(t, r.arrivals, 2)
	assert.Equal(t, bundle.NoCRC, r.arrivals[0].Blocks[1].CRC)
	age, _ := r.arrivals[0].Age()
	assert.Equal(t, 2*time.Second, age)
	assert.Equal(t, signed, flat(t, r.arrivals[1].Bytes()))
	peer := r.sender.Machine.Report().Peers[0]
	assert.EqualValues(t, 1, peer.Bundles.Doubtful)
	assert.Equal(t, r.arrivals[1].ID()+": block 1 has a CRC on the payload, and BPSec protects it from change", peer.LastDoubt)
}
