// SPDX-License-Identifier: GPL-3.0-or-later

package auth_test

import (
	"encoding/hex"
	"encoding/json"
	"fmt"
	"os"
	"os/exec"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/dtnd-ltp/dtnd-ltp/engine/auth"
)

func TestSuiteNames(t *testing.T) {
	for name, want := range map[string]auth.Suite{"hmac-sha1-80": 0, "rsa-sha256": 1, "null": 255} {
		var got auth.Suite
		require.NoError(t, got.UnmarshalText([]byte(strings.ToUpper(name))))
		require.Equal(t, want, got)
		text, err := got.MarshalText()
		require.NoError(t, err)
		require.Equal(t, name, string(text))
	}
	_, err := auth.ParseSuite("md5")
	require.ErrorContains(t, err, "use hmac-sha1-80, rsa-sha256 or null")
}

func TestNewKeyErrors(t *testing.T) {
	for suite, cause := range map[auth.Suite]string{
		auth.Null: "fixed key", auth.RSASHA256: "found no RSA", 7: "unknown ciphersuite",
	} {
		_, err := auth.NewKey(suite, nil, []byte(secret))
		require.ErrorContains(t, err, cause)
		require.NotContains(t, err.Error(), secret)
	}
	_, err := auth.NewKey(auth.HMACSHA1, nil, nil)
	require.ErrorContains(t, err, "empty")
}

func TestKeysDoNotPrint(t *testing.T) {
	key := newKey(t, auth.HMACSHA1, "\x24", secret)
	policy := auth.Policy{Send: []auth.Key{key}}
	text, err := json.Marshal(policy)
	require.NoError(t, err)
	require.JSONEq(t, `{"Send":["hmac-sha1-80 key 0x24"],"Receive":null}`, string(text))

	hidden := struct{ key auth.Key }{key} // fmt calls no method of an unexported field
	a := authenticator(t, policy)
	for _, verb := range []string{"%v", "%+v", "%#v", "%s", "%q", "%x", "%d"} {
		printed := fmt.Sprintf(strings.Repeat(verb, 5), key, &key, policy, hidden, a)
		for _, form := range []string{"twenty", "7477656e", "116 119 101", "0x74, 0x77"} {
			require.NotContains(t, printed, form, verb)
		}
	}
}

func TestAgainstOpenSSL(t *testing.T) {
	if _, err := exec.LookPath("openssl"); err != nil {
		t.Skip("openssl is not installed")
	}
	t.Chdir(t.TempDir())
	openssl := func(input, arguments string) string {
		cmd := exec.CommandContext(t.Context(), "openssl", strings.Fields(arguments)...)
		cmd.Stdin = strings.NewReader(input)
		out, err := cmd.Output()
		require.NoError(t, err, arguments)
		return string(out)
	}

	signed := string(sign(t, newKey(t, auth.HMACSHA1, "", secret)))
	covered := len(signed) - 10
	mac := openssl(signed[:covered], "dgst -sha1 -binary -mac HMAC -macopt hexkey:"+hex.EncodeToString([]byte(secret)))
	require.Equal(t, mac[:10], signed[covered:])

	private := openssl("", "genrsa 2048")
	require.NoError(t, os.WriteFile("key.pem", []byte(private), 0o600))
	signed = string(sign(t, newKey(t, auth.RSASHA256, "", private)))
	covered = len(signed) - 256
	require.Equal(t, openssl(signed[:covered], "dgst -sha256 -sign key.pem"), signed[covered:])

	const certificate = "req -x509 -key key.pem -subj /CN=engine"
	for _, form := range []string{" -outform PEM", " -outform DER"} {
		for _, command := range []string{"pkey -in key.pem", "pkcs8 -topk8 -nocrypt -in key.pem"} {
			require.Equal(t, signed, string(sign(t, newKey(t, auth.RSASHA256, "", openssl("", command+form)))), command+form)
		}
		for _, command := range []string{"rsa -in key.pem -pubout", "rsa -in key.pem -RSAPublicKey_out", certificate} {
			require.NoError(t, verify(t, []byte(signed), newKey(t, auth.RSASHA256, "", openssl("", command+form))), command+form)
		}
	}
	require.Equal(t, signed, string(sign(t, newKey(t, auth.RSASHA256, "", openssl("", certificate)+private))))

	for command, cause := range map[string]string{
		"pkcs8 -topk8 -in key.pem -passout pass:word": "encrypted",
		"ecparam -name prime256v1 -genkey":            "found no RSA",
		"genrsa 512":                                  "512 bits",
	} {
		_, err := auth.NewKey(auth.RSASHA256, nil, []byte(openssl("", command)))
		require.ErrorContains(t, err, cause)
	}
}
