// SPDX-License-Identifier: GPL-3.0-or-later

package daemon

import (
	"crypto/rand"
	"crypto/rsa"
	"crypto/x509"
	"encoding/pem"
	"net"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

func exchange(earth, moon node) {
	earth.t.Helper()
	moon.expect(earth.send(moon, 50_000, "--wait"))
	earth.expect(moon.send(earth, 20, "--wait"))
	for _, n := range []node{earth, moon} {
		assert.Zero(n.t, n.refusals())
	}
}

func (n node) refusals() uint64 {
	drops := n.status().Drops
	return drops["link"] + drops["malformed"] + drops["authentication"]
}

// rsaKeys gives a node its private key, and its peer the public one.
func rsaKeys(n, peer node) {
	key, err := rsa.GenerateKey(rand.Reader, 2048)
	require.NoError(n.t, err)
	n.Write(n.t, "own.pem", string(pem.EncodeToMemory(&pem.Block{Type: "RSA PRIVATE KEY", Bytes: x509.MarshalPKCS1PrivateKey(key)})))
	peer.Write(n.t, "peer.pem", string(pem.EncodeToMemory(&pem.Block{Type: "RSA PUBLIC KEY", Bytes: x509.MarshalPKCS1PublicKey(&key.PublicKey)})))
}

func TestEveryKindOfLinkCarriesBundles(t *testing.T) {
	const rsaSuite = "[peer.auth]\nsuite = 'rsa-sha256'\nsend_key_file = 'own.pem'\nreceive_key_file = 'peer.pem'"
	for name, peer := range map[string]string{
		"encap":        "link = 'encap'",
		"space packet": "link = 'space-packet'\napid = 42",
		"ion":          "profile = 'ion'",
		"hdtn":         "profile = 'hdtn'",
		"hmac":         "[peer.auth]\nkey_file = 'key'\nkey_id = '0x01'",
		"null":         "[peer.auth]\nsuite = 'null'",
		"rsa":          rsaSuite,
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			earth, moon := newPair(t, "127.0.0.1")
			if peer == rsaSuite {
				rsaKeys(earth, moon)
				rsaKeys(moon, earth)
			}
			for _, n := range []node{earth, moon} {
				n.Write(t, "key", "shared")
				n.start(settings{peer: peer})
			}
			exchange(earth, moon)

			if name != "ion" && name != "hdtn" { // the setting matters: without it a segment is refused
				moon.reload(settings{})
				moon.send(earth, 1)
				eventually(t, "a drop", func() bool { return earth.refusals() > 0 })
			}
		})
	}
}

func TestIPv6(t *testing.T) {
	t.Parallel()
	probe, err := net.ListenPacket("udp", "[::1]:0")
	if err != nil {
		t.Skip("there is no IPv6 loopback:", err)
	}
	require.NoError(t, probe.Close())
	earth, moon := newPair(t, "::1")
	earth.start(settings{})
	moon.start(settings{})
	exchange(earth, moon)
}

func TestWrongKeyIsExplainedAndMendedByAReload(t *testing.T) {
	t.Parallel()
	earth, moon := newPair(t, "127.0.0.1")
	s := settings{peer: "margin = '250ms'\n[peer.auth]\nkey_file = 'key'"}
	earth.Write(t, "key", "the right key, in full")
	moon.Write(t, "key", "the wrong key, in full")
	earth.start(s)
	moon.start(s)
	content := earth.send(moon, 100)
	moon.awaitLog("failed authentication")
	eventually(t, "an explanation", func() bool { return earth.peer().Counters.Timeouts > 0 })
	assert.Regexp(t, "Waiting: .*keys.* at both ends", earth.run("status"))
	assert.Zero(t, moon.peer().Bundles.Received)

	moon.Write(t, "key", "the right key, in full")
	moon.run("reload")
	moon.expect(content)
}
