// SPDX-License-Identifier: GPL-3.0-or-later

package isp1

import (
	"crypto/sha256"
	"encoding/asn1"
	"encoding/json"
	"fmt"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

var (
	now     = time.Date(1985, 5, 19, 0, 0, 3, 308721000, time.UTC)
	centre  = Identity{"MCC", Password("centre-secret")}
	station = Identity{"STATION", Password("station-secret")}
)

func TestCredentialsAgreeWithAnotherEncoder(t *testing.T) {
	var got struct {
		Time      []byte
		Random    int32
		Protected []byte
	}
	_, err := asn1.Unmarshal(Authenticator{Local: centre}.Credentials(true, now), &got)
	require.NoError(t, err)
	assert.Equal(t, []byte{0x27, 0x10, 0, 0, 0x0c, 0xec, 0x02, 0xd1}, got.Time)
	assert.GreaterOrEqual(t, got.Random, int32(0))

	input, err := asn1.Marshal(struct {
		Time     []byte
		Random   int32
		Name     asn1.RawValue
		Password []byte
	}{got.Time, got.Random, asn1.RawValue{Tag: 26, Bytes: []byte("MCC")}, centre.Password})
	require.NoError(t, err)
	want := sha256.Sum256(input)
	assert.Equal(t, want[:], got.Protected)
}

func TestLevels(t *testing.T) {
	for level, want := range map[Level][2]bool{LevelNone: {}, LevelBind: {true}, "": {true}, LevelAll: {true, true}} {
		a := Authenticator{Level: level, Local: centre, Peer: centre}
		for i, bind := range []bool{true, false} {
			assert.Equal(t, want[i], a.Credentials(bind, now) != nil, level)
			assert.Equal(t, want[i], a.Verify(bind, nil, now) != nil, level)
			assert.NoError(t, a.Verify(bind, a.Credentials(bind, now), now))
		}
	}
}

func TestVerify(t *testing.T) {
	verifier := Authenticator{Local: station, Peer: centre, Window: time.Minute}
	good, old := Authenticator{Local: centre}.Credentials(true, now), Authenticator{Local: centre, Hash: SHA1}.Credentials(true, now)
	assert.NoError(t, verifier.Verify(true, good, now.Add(time.Minute)))
	assert.ErrorContains(t, verifier.Verify(true, good, now.Add(61*time.Second)), "1m1s off this clock")
	assert.ErrorContains(t, verifier.Verify(true, good, now.Add(-61*time.Second)), "1m1s off this clock")
	assert.ErrorContains(t, verifier.Verify(true, good[:20], now), "malformed")
	assert.ErrorContains(t, verifier.Verify(true, old, now), "another hash")
	for _, wrong := range []Identity{{"MCC", station.Password}, {"MCD", centre.Password}} {
		assert.ErrorContains(t, verifier.Verify(true, Authenticator{Local: wrong}.Credentials(true, now), now), "do not match")
	}
	verifier.Hash = SHA1
	assert.NoError(t, verifier.Verify(true, old, now))
}

func TestPasswordsDoNotPrint(t *testing.T) {
	for _, verb := range []string{"%v", "%+v", "%#v", "%s", "%x", "%d"} {
		assert.Contains(t, fmt.Sprintf(verb, centre), "(password)")
	}
	encoded, err := json.Marshal(centre)
	require.NoError(t, err)
	assert.JSONEq(t, `{"Name":"MCC","Password":"(password)"}`, string(encoded))
}

func FuzzVerify(f *testing.F) {
	f.Add(Authenticator{Local: centre}.Credentials(true, now))
	f.Fuzz(func(t *testing.T, credentials []byte) {
		require.Error(t, Authenticator{Peer: station}.Verify(true, credentials, now))
	})
}
