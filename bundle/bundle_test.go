// SPDX-License-Identifier: GPL-3.0-or-later

package bundle_test

import (
	"bytes"
	"testing"
	"testing/synctest"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/dtnd-ltp/dtnd-ltp/bundle"
	"github.com/dtnd-ltp/dtnd-ltp/internal/base/rope"
	codec "github.com/dtnd-ltp/dtnd-ltp/internal/bundle"
)

func roundTrip(t *testing.T, source string, payload []byte, options bundle.Options) ([]byte, *bundle.Bundle) {
	encoded, err := bundle.Make(source, "ipn:2.1", payload, options)
	require.NoError(t, err)
	b, err := bundle.Parse(encoded)
	require.NoError(t, err)
	return encoded, b
}

func TestABundleKeepsWhatItWasMadeOf(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		time.Sleep(time.Second) // the bubble starts at DTN time zero
		for _, source := range []string{"ipn:1.1", "dtn://earth/camera", "dtn:none"} {
			for _, size := range []int{0, 1, 70_000} {
				payload := bytes.Repeat([]byte{0xff}, size)
				_, b := roundTrip(t, source, payload, bundle.Options{})
				assert.Equal(t, &bundle.Bundle{
					ID: b.ID, Source: source, Destination: "ipn:2.1", Created: time.Now().UTC(),
					Sequence: b.Sequence, Lifetime: 24 * time.Hour, Payload: payload,
				}, b)
			}
		}
	})
}

func TestBundlesMadeWithoutAClockDiffer(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		_, first := roundTrip(t, "ipn:1.1", nil, bundle.Options{})
		_, second := roundTrip(t, "ipn:1.1", nil, bundle.Options{})
		assert.Zero(t, first.Created)
		assert.NotEqual(t, first.ID, second.ID)
	})
}

func TestMakeAddsAHopCountAndCopiesThePayload(t *testing.T) {
	payload := []byte("hello")
	encoded, parsed := roundTrip(t, "ipn:1.1", payload, bundle.Options{HopLimit: 9})
	clear(payload)
	assert.Equal(t, "hello", string(parsed.Payload))
	var b codec.Bundle
	require.NoError(t, b.Parse(rope.Of(encoded)))
	hops, _ := b.HopCount()
	assert.Equal(t, codec.Hops{Limit: 9}, hops)
}

func TestMakeNamesWhatIsWrong(t *testing.T) {
	for _, c := range []struct {
		source, destination string
		lifetime            time.Duration
		cause               string
	}{
		{"", "ipn:2.1", 0, "source: "},
		{"ipn:1.1", "moon", 0, "destination: "},
		{"ipn:1.1", "dtn:none", 0, "null endpoint"},
		{"ipn:1.1", "ipn:2.1", 60, "60ns is less than 1ms"},
		{"ipn:1.1", "ipn:2.1", -time.Hour, "lifetime: "},
	} {
		_, err := bundle.Make(c.source, c.destination, nil, bundle.Options{Lifetime: c.lifetime})
		assert.ErrorContains(t, err, c.cause)
	}
}

func TestParseRefusesDamage(t *testing.T) {
	encoded, _ := roundTrip(t, "ipn:1.1", []byte("hello"), bundle.Options{})
	for _, damaged := range [][]byte{nil, encoded[:len(encoded)-1], bytes.Repeat(encoded, 2), bytes.Replace(encoded, []byte("hello"), []byte("jello"), 1)} {
		_, err := bundle.Parse(damaged)
		assert.ErrorIs(t, err, bundle.ErrMalformed)
	}
}

func TestParseTellsOfAPayloadThatIsNotAnApplicationsWhole(t *testing.T) {
	data, err := codec.New(codec.Primary{
		Flags: codec.IsFragment | codec.AdminRecord, Source: codec.IPN(1, 0), Created: 5, FragmentOffset: 3, TotalLength: 10,
	}, codec.Options{}, rope.Of([]byte("part")))
	require.NoError(t, err)
	encoded, err := data.Bytes()
	require.NoError(t, err)
	b, err := bundle.Parse(encoded)
	require.NoError(t, err)
	assert.True(t, b.Administrative)
	assert.Equal(t, &bundle.Fragment{Offset: 3, TotalLength: 10}, b.Fragment)
	assert.Equal(t, "ipn:1.0-5-0-3-4", b.ID)
}

func TestParseTellsOfAnEncryptedPayload(t *testing.T) {
	const (
		payloadBlock    = "\x86\x01\x01\x00\x02\x45hello"
		confidentiality = "\x85\x0c\x02\x01\x00\x4b" + "\x81\x01\x02\x00\x82\x02\x82\x01\x00\x81\x80" // its one target is block 1
	)
	encoded, _ := roundTrip(t, "ipn:1.1", []byte("hello"), bundle.Options{})
	b, err := bundle.Parse(bytes.Replace(encoded, []byte(payloadBlock), []byte(confidentiality+payloadBlock), 1))
	require.NoError(t, err)
	assert.True(t, b.Encrypted)
}
