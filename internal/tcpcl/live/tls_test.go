// SPDX-License-Identifier: GPL-3.0-or-later

package live

import (
	"crypto/ed25519"
	"crypto/rand"
	"crypto/tls"
	"crypto/x509"
	"crypto/x509/pkix"
	"encoding/asn1"
	"encoding/hex"
	"slices"
	"testing"
	"testing/synctest"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/dtnd-ltp/dtnd-ltp/internal/bundle"
)

// issue signs a certificate with its own key if there is no issuer.
func issue(t *testing.T, template *x509.Certificate, issuer *tls.Certificate) tls.Certificate {
	public, private, err := ed25519.GenerateKey(nil)
	require.NoError(t, err)
	if issuer == nil {
		issuer = &tls.Certificate{Leaf: template, PrivateKey: private}
	}
	der, err := x509.CreateCertificate(rand.Reader, template, issuer.Leaf, public, issuer.PrivateKey)
	require.NoError(t, err)
	leaf, err := x509.ParseCertificate(der)
	require.NoError(t, err)
	return tls.Certificate{Certificate: [][]byte{der}, PrivateKey: private, Leaf: leaf}
}

func authority(t *testing.T) *tls.Certificate {
	return new(issue(t, &x509.Certificate{Subject: pkix.Name{CommonName: "CA"}, IsCA: true, BasicConstraintsValid: true, NotAfter: time.Now().Add(time.Hour)}, nil))
}

// naming is a certificate with no subject, as RFC 9174 4.4.2 allows, for a node ID of seven characters.
func naming(id string) *x509.Certificate {
	head, _ := hex.DecodeString("3017a01506082b0601050507080ba0091607")
	return &x509.Certificate{
		NotAfter: time.Now().Add(time.Hour), UnknownExtKeyUsage: []asn1.ObjectIdentifier{oidBundleSecurity},
		ExtraExtensions: []pkix.Extension{{Id: oidSubjectAltName, Critical: true, Value: append(head, id...)}},
	}
}

func credentials(own tls.Certificate, trusted *tls.Certificate) *Credentials {
	c := &Credentials{Certificate: own, Authorities: x509.NewCertPool()}
	c.Authorities.AddCert(trusted.Leaf)
	return c
}

func TestTheNodeIDOfAppendixC(t *testing.T) {
	name, _ := hex.DecodeString("301e" + "a01c06082b0601050507080ba010160e64746e3a2f2f6578616d706c652f")
	node, _ := bundle.ParseEID("dtn://example/")
	require.NoError(t, names(&x509.Certificate{Extensions: []pkix.Extension{{Id: oidSubjectAltName, Value: name}}}, node))
}

// Each flaw is tried in the active and in the passive end.
func TestTLSAdmitsOnlyTheNodeThatIsNamed(t *testing.T) {
	for cause, flaw := range map[string]func(c *x509.Certificate){
		"":                       func(*x509.Certificate) {},
		"is for ipn:7.0":         func(c *x509.Certificate) { *c = *naming("ipn:7.0") },
		"names no node":          func(c *x509.Certificate) { *c = *naming("ipn:2.1") },
		"expired":                func(c *x509.Certificate) { c.NotAfter = time.Now().Add(-time.Hour) },
		"lacks digitalSignature": func(c *x509.Certificate) { c.KeyUsage = x509.KeyUsageKeyAgreement },
		"lacks id-kp-bundle": func(c *x509.Certificate) {
			c.UnknownExtKeyUsage, c.ExtKeyUsage = nil, []x509.ExtKeyUsage{x509.ExtKeyUsageServerAuth}
		},
		"unknown authority":        nil,
		"other end does not offer": nil,
	} {
		for i, role := range []string{"active", "passive"} {
			inVirtualTime(t, role+" "+cause, func(t *testing.T) {
				a, b := newPair(t)
				flawed, judge := []*node{a, b}[i], []*node{b, a}[i]
				ca, template := authority(t), naming(flawed.settings.Node.String())
				judge.settings.Credentials, judge.peer().RequireTLS = credentials(issue(t, naming(judge.settings.Node.String()), ca), ca), true
				if flaw != nil {
					flaw(template)
					flawed.settings.Credentials = credentials(issue(t, template, ca), ca)
				} else if cause == "unknown authority" {
					flawed.settings.Credentials = credentials(issue(t, template, authority(t)), ca)
				}
				a.start().send(random(100_000)...)
				b.start().send(random(100_000)...)
				time.Sleep(negotiationTime + time.Second)
				if arrived := slices.Concat(a.take(), b.take()); cause != "" {
					require.Empty(t, arrived)
					require.Contains(t, judge.status().LastFailure+judge.layerStatus().LastStranger, cause)
				} else {
					requireSame(t, slices.Concat(random(100_000), random(100_000)), arrived)
					require.True(t, judge.status().Open[0].Authenticated)
				}
			})
		}
	}
}

func TestNewCredentialsEndSessions(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		a, b := newPair(t)
		ca := authority(t)
		a.settings.Credentials = credentials(issue(t, naming("ipn:1.0"), ca), ca)
		b.settings.Credentials = credentials(issue(t, naming("ipn:2.0"), ca), ca)
		a.start()
		require.Len(t, b.start().status().Open, 1)
		b.settings.Credentials = credentials(b.settings.Credentials.Certificate, ca)
		b.host.Configure(b.settings)
		require.Len(t, b.status().Open, 1, "the same files were read again")
		b.settings.Credentials = credentials(b.settings.Credentials.Certificate, authority(t))
		b.host.Configure(b.settings)
		time.Sleep(time.Minute)
		require.Empty(t, b.status().Open)
	})
}
