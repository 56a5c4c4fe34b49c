// SPDX-License-Identifier: GPL-3.0-or-later

package auth_test

import (
	"crypto/rsa"
	"crypto/x509"
	"math/big"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/dtnd-ltp/dtnd-ltp/engine/auth"
)

func TestWarnings(t *testing.T) {
	type keys = []auth.Key
	hmac := func(size int) auth.Key { return newKey(t, auth.HMACSHA1, "", strings.Repeat("#", size)) }
	public := func(bits int) auth.Key {
		modulus := new(big.Int).SetBit(big.NewInt(1), bits-1, 1)
		return newKey(t, auth.RSASHA256, "", string(x509.MarshalPKCS1PublicKey(&rsa.PublicKey{N: modulus, E: 65537})))
	}
	null := newKey(t, auth.Null, "", "")
	for _, c := range []struct {
		send, receive keys
		want          string
	}{
		{nil, nil, ""},
		{keys{hmac(16)}, keys{public(2048)}, ""},
		{keys{null}, keys{null}, ""},
		{keys{hmac(20), null}, keys{hmac(20)}, ""},
		{keys{hmac(1)}, keys{hmac(1)}, "the 1-byte hmac-sha1-80 key is short"},
		{nil, keys{hmac(20), hmac(15)}, "the 15-byte"},
		{nil, keys{public(1024)}, "the 1024-bit rsa-sha256 key is weak"},
		{nil, keys{hmac(20), null}, "anyone can forge"},
		{keys{hmac(20)}, keys{null}, "anyone can forge"},
	} {
		got := auth.Policy{Send: c.send, Receive: c.receive}.Warnings()
		if c.want == "" {
			require.Empty(t, got)
			continue
		}
		require.Len(t, got, 1)
		require.Contains(t, got[0], c.want)
		require.NotContains(t, got[0], "#")
	}
}
