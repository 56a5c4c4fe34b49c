// SPDX-License-Identifier: GPL-3.0-or-later

package integration

import (
	"crypto/rand"
	"crypto/rsa"
	"crypto/x509"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/dtnd-ltp/dtnd-ltp/engine"
	"github.com/dtnd-ltp/dtnd-ltp/engine/auth"
	"github.com/dtnd-ltp/dtnd-ltp/engine/segment"
	"github.com/dtnd-ltp/dtnd-ltp/internal/testkit/enginetest"
)

// freshKey returns a new key, as its sender and its receiver hold it.
func freshKey(t *testing.T, suite auth.Suite) (sign, verify auth.Key) {
	t.Helper()
	var private, public []byte
	switch suite {
	case auth.HMACSHA1:
		private = []byte(rand.Text())
		public = private
	case auth.RSASHA256:
		key, err := rsa.GenerateKey(rand.Reader, 2048)
		require.NoError(t, err)
		private, public = x509.MarshalPKCS1PrivateKey(key), x509.MarshalPKCS1PublicKey(&key.PublicKey)
	}
	sign, err := auth.NewKey(suite, nil, private)
	require.NoError(t, err)
	verify, err = auth.NewKey(suite, nil, public)
	require.NoError(t, err)
	return sign, verify
}

type wrongKey int

const (
	noWrongKey wrongKey = iota
	wrongForwardKey
	wrongReturnKey
)

// authenticate sends a block with every segment signed. The report's table
// says 10 kB and its settings 100 bytes, so both are sent.
func authenticate(t *testing.T, suite auth.Suite, wrong wrongKey) {
	signA, verifyA := freshKey(t, suite)
	signB, verifyB := freshKey(t, suite)
	switch wrong {
	case wrongForwardKey:
		signA = signB
	case wrongReturnKey:
		signB = signA
	}
	policy := func(sign, verify auth.Key) func(*engine.Config) {
		return func(c *engine.Config) {
			c.Peers[0].Auth = auth.Policy{Send: []auth.Key{sign}, Receive: []auth.Key{verify}}
		}
	}
	for _, size := range []int{100, 10_000} {
		r := ccsdsRig(t, enginetest.Options{Limits: ccsdsFewRetries, A: policy(signA, verifyB), B: policy(signB, verifyA)})
		r.A.Send(size, 0)
		r.Finish()
		for _, s := range append(r.A.Sent, r.B.Sent...) {
			require.Equal(t, []segment.Extension{{Tag: 0, Value: []byte{byte(suite)}}}, s.Header)
			require.Len(t, s.Trailer, 1)
			require.Len(t, s.Trailer[0].Value, map[auth.Suite]int{auth.HMACSHA1: 10, auth.RSASHA256: 256, auth.Null: 10}[suite])
		}
		checkAuthentication(t, r, wrong)
	}
}

func checkAuthentication(t *testing.T, r *enginetest.Rig, wrong wrongKey) {
	switch wrong {
	case noWrongKey:
		assert.Len(t, r.B.Given(engine.RedPartReceived), 1)
		assert.Len(t, r.A.Given(engine.TransmissionCompleted), 1)
		assert.Zero(t, r.A.Drops("authentication")+r.B.Drops("authentication"))
		return
	case wrongForwardKey:
		assert.Equal(t, len(r.A.Sent), r.B.Drops("authentication"))
		assert.Empty(t, r.B.Notices)
		assert.Empty(t, r.B.Sent)
	case wrongReturnKey:
		assert.Len(t, r.B.Given(engine.RedPartReceived), 1)
		assert.Equal(t, len(r.B.Sent), r.A.Drops("authentication"))
		assert.Zero(t, r.A.Peer().Counters.Sent.ReportAcks)
	}
	assert.Equal(t, segment.LimitExceeded, r.A.Given(engine.TransmissionCancelled)[0].Reason)
}

func TestCCSDSAuth1(t *testing.T)  { authenticate(t, auth.HMACSHA1, noWrongKey) }
func TestCCSDSAuth1b(t *testing.T) { authenticate(t, auth.HMACSHA1, wrongForwardKey) }
func TestCCSDSAuth1c(t *testing.T) { authenticate(t, auth.HMACSHA1, wrongReturnKey) }
func TestCCSDSAuth2(t *testing.T)  { authenticate(t, auth.RSASHA256, noWrongKey) }
func TestCCSDSAuth2b(t *testing.T) { authenticate(t, auth.RSASHA256, wrongForwardKey) }
func TestCCSDSAuth2c(t *testing.T) { authenticate(t, auth.RSASHA256, wrongReturnKey) }
func TestCCSDSAuth3(t *testing.T)  { authenticate(t, auth.Null, noWrongKey) }
