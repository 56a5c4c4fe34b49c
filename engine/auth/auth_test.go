// SPDX-License-Identifier: GPL-3.0-or-later

package auth_test

import (
	"bytes"
	"encoding/hex"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/dtnd-ltp/dtnd-ltp/engine/auth"
	"github.com/dtnd-ltp/dtnd-ltp/engine/segment"
)

const secret = "twenty secret octets"

// The AuthVals in this file were computed by "openssl dgst", the signature
// with the private half of this key.
const (
	vectorPublicKey = `-----BEGIN PUBLIC KEY-----
MIGfMA0GCSqGSIb3DQEBAQUAA4GNADCBiQKBgQDGc0PT1+zd37i7tQurN3DgbS/b
5K8Qrmq4ETEA8RfHaNDNUrSepNqEOy3ITcrd7x/Jds7r1nIgN0Gse6dWozLZni6i
GhrcAk20z/5vFr8m/VChxnFXR/sFpCnxuwnwneD2ZYlLTXbvPY57A0G/xRNK2jiF
UBkzg094oTIZqEF1GwIDAQAB
-----END PUBLIC KEY-----`
	vectorSignature = "320279cee20527075c0b9bbd270ecc015b6bb36e5833b48c444039b27734ad4f" +
		"9806782a5336b75aef9718949195a69859df8bc172cc101b237feabe569fe681" +
		"54e93881ca6567a8914ee506a5db9058df42bc45e41c8da8146ca35b20a703fc" +
		"00f2fd9ea1e4112509ef1f26d93004819ff0372fef0290ac8d1f74e1c43a2f3a"
)

func unhex(t testing.TB, s string) []byte {
	b, err := hex.DecodeString(strings.ReplaceAll(s, " ", ""))
	require.NoError(t, err)
	return b
}

func newKey(t testing.TB, suite auth.Suite, id, material string) auth.Key {
	key, err := auth.NewKey(suite, []byte(id), []byte(material))
	require.NoError(t, err)
	return key
}

func authenticator(t testing.TB, policy auth.Policy) *auth.Authenticator {
	a, err := auth.New(policy)
	require.NoError(t, err)
	return a
}

func sign(t testing.TB, keys ...auth.Key) []byte {
	a := authenticator(t, auth.Policy{Send: keys})
	s := segment.Segment{
		Type: segment.GreenEndOfBlock, Session: segment.SessionID{Originator: 1, Number: 2}, Service: 1, Data: []byte("hi"),
	}
	s.Header, s.Trailer = a.Extensions()
	encoded := s.Append(nil)
	require.NoError(t, a.Sign(encoded))
	return encoded
}

func verify(t testing.TB, encoded []byte, keys ...auth.Key) error {
	var s segment.Segment
	n, err := s.Parse(encoded)
	if err != nil {
		return err
	}
	return authenticator(t, auth.Policy{Receive: keys}).Verify(encoded[:n], &s)
}

func TestSignKnownValues(t *testing.T) {
	mac, null := newKey(t, auth.HMACSHA1, "\x24", secret), newKey(t, auth.Null, "", "")
	for wire, keys := range map[string][]auth.Key{
		"070102 00 0100026869": nil,
		"070102 11 00020024 0100026869 000a d036a1ef0932f650137e":                                  {mac},
		"070102 11 0001ff 0100026869 000a bc0f6e4ef73bd4145682":                                    {null},
		"070102 22 00020024 0001ff 0100026869 000a 4343765171126539aedd 000a 073fd40b1467675e5a8d": {mac, null},
	} {
		require.Equal(t, unhex(t, wire), sign(t, keys...))
		for _, key := range keys {
			require.NoError(t, verify(t, unhex(t, wire), key))
		}
	}
}

func TestVerifyKnownValues(t *testing.T) {
	keys := []auth.Key{
		newKey(t, auth.RSASHA256, "", vectorPublicKey),
		newKey(t, auth.HMACSHA1, "old", "another key"),
		newKey(t, auth.HMACSHA1, "\x24", secret),
	}
	for name, wire := range map[string]string{
		"RSA":                             "070102 11 000101 0100026869 008100" + vectorSignature,
		"header omitted":                  "070102 01 0100026869 000a f5f1f5ffca666171ca6f",
		"padded length and later trailer": "070102 02 0100026869 00800a b77a9fd6e4daef711749 c001ee",
	} {
		t.Run(name, func(t *testing.T) {
			encoded := unhex(t, wire)
			require.NoError(t, verify(t, encoded, keys...))
			for bit := range 8 * len(encoded) {
				damaged := bytes.Clone(encoded)
				damaged[bit/8] ^= 1 << (bit % 8)
				require.Error(t, verify(t, damaged, keys...), "bit %d", bit)
			}
		})
	}
}

func TestVerifyChoosesKeys(t *testing.T) {
	named, unnamed := newKey(t, auth.HMACSHA1, "a", secret), newKey(t, auth.HMACSHA1, "", secret)
	other := newKey(t, auth.HMACSHA1, "a", "another key")
	for name, c := range map[string]struct {
		send, receive []auth.Key
		want          error
	}{
		"nothing required":       {nil, nil, nil},
		"nothing checked":        {[]auth.Key{other}, nil, nil},
		"unsigned":               {nil, []auth.Key{named}, auth.ErrUnsigned},
		"wrong key":              {[]auth.Key{other}, []auth.Key{named}, auth.ErrInvalid},
		"wrong ID":               {[]auth.Key{newKey(t, auth.HMACSHA1, "b", secret)}, []auth.Key{named}, auth.ErrInvalid},
		"downgrade to NULL":      {[]auth.Key{newKey(t, auth.Null, "", "")}, []auth.Key{named}, auth.ErrInvalid},
		"only the sender's ID":   {[]auth.Key{named}, []auth.Key{unnamed}, nil},
		"only the receiver's ID": {[]auth.Key{unnamed}, []auth.Key{named}, nil},
		"rollover at sender":     {[]auth.Key{other, named}, []auth.Key{named}, nil},
		"rollover at receiver":   {[]auth.Key{named}, []auth.Key{other, named}, nil},
	} {
		require.Equal(t, c.want, verify(t, sign(t, c.send...), c.receive...), name)
	}
	require.ErrorIs(t, verify(t, unhex(t, "070102 01 0100026869 0000"), named), auth.ErrUnsigned)
	require.ErrorIs(t, verify(t, unhex(t, "070102 01 0100026869 0001 f5"), named), auth.ErrInvalid)
}

func TestMisuse(t *testing.T) {
	key := newKey(t, auth.HMACSHA1, "", secret)
	for cause, policy := range map[string]auth.Policy{
		"3 sending keys":        {Send: []auth.Key{key, key, key}},
		"needs the private key": {Send: []auth.Key{newKey(t, auth.RSASHA256, "", vectorPublicKey)}},
		"not made by NewKey":    {Receive: []auth.Key{{}}},
	} {
		_, err := auth.New(policy)
		require.ErrorContains(t, err, cause)
	}
	a := authenticator(t, auth.Policy{Send: []auth.Key{key}, Receive: []auth.Key{key}})
	require.ErrorContains(t, a.Sign(sign(t)), "trailer extensions")
	require.ErrorContains(t, a.Sign(make([]byte, 40)), "trailer extensions")
	var s segment.Segment
	_, err := s.Parse(sign(t, key))
	require.NoError(t, err)
	require.ErrorContains(t, a.Verify(sign(t, key), &s), "not parsed from")
}

func TestMACsAllocateNothing(t *testing.T) {
	keys := []auth.Key{newKey(t, auth.HMACSHA1, "a", secret), newKey(t, auth.Null, "", "")}
	a := authenticator(t, auth.Policy{Send: keys, Receive: keys})
	encoded := sign(t, keys...)
	var s segment.Segment
	_, err := s.Parse(encoded)
	require.NoError(t, err)
	require.Zero(t, testing.AllocsPerRun(100, func() {
		a.Extensions()
		if a.Sign(encoded) != nil || a.Verify(encoded, &s) != nil {
			t.Fatal("refused its own segment")
		}
	}))
}

func FuzzVerifyAcceptsOnlyWhatWasSigned(f *testing.F) {
	key := newKey(f, auth.HMACSHA1, "a", secret)
	genuine := sign(f, key)
	f.Add(genuine)
	f.Add(unhex(f, "070102 23 0000 000100 0100026869 0000 800180 00800100"))
	f.Fuzz(func(t *testing.T, b []byte) {
		require.Equal(t, bytes.HasPrefix(b, genuine), verify(t, b, key) == nil)
	})
}

func BenchmarkSignHMAC(b *testing.B) {
	a := authenticator(b, auth.Policy{Send: []auth.Key{newKey(b, auth.HMACSHA1, "", secret)}})
	s := segment.Segment{Data: make([]byte, 1380)}
	s.Header, s.Trailer = a.Extensions()
	encoded := s.Append(nil)
	b.SetBytes(int64(len(encoded)))
	for b.Loop() {
		if err := a.Sign(encoded); err != nil {
			b.Fatal(err)
		}
	}
}
