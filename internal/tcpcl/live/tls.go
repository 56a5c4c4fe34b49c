// SPDX-License-Identifier: GPL-3.0-or-later

package live

import (
	"bytes"
	"crypto/tls"
	"crypto/x509"
	"encoding/asn1"
	"errors"
	"fmt"
	"net"
	"slices"

	"github.com/dtnd-ltp/dtnd-ltp/internal/bundle"
)

var (
	oidSubjectAltName = asn1.ObjectIdentifier{2, 5, 29, 17}
	// These two are from RFC 9174 appendix B.
	oidBundleEID      = asn1.ObjectIdentifier{1, 3, 6, 1, 5, 5, 7, 8, 11}
	oidBundleSecurity = asn1.ObjectIdentifier{1, 3, 6, 1, 5, 5, 7, 3, 35}
)

// Credentials are a node's certificate with its key, and the authorities that it trusts.
type Credentials struct {
	Certificate tls.Certificate
	Authorities *x509.CertPool
}

// Check says why a peer would refuse the certificate as that of a node, whichever authorities it trusts.
func (c *Credentials) Check(node bundle.EID) error {
	return errors.Join(names(c.Certificate.Leaf, node), checkPurpose(c.Certificate.Leaf))
}

func (c *Credentials) same(other *Credentials) bool {
	if c == nil || other == nil {
		return c == other
	}
	return slices.EqualFunc(c.Certificate.Certificate, other.Certificate.Certificate, bytes.Equal) && c.Authorities.Equal(other.Authorities)
}

// secure is RFC 9174 4.4.3. Whether a client may go without a certificate depends on who it says it is, which comes later.
func (c *Credentials) secure(socket net.Conn, active bool, host string) *tls.Conn {
	config := &tls.Config{
		MinVersion: tls.VersionTLS13, SessionTicketsDisabled: true, ServerName: host,
		Certificates: []tls.Certificate{c.Certificate}, ClientAuth: tls.RequestClientCert,
		GetClientCertificate: func(*tls.CertificateRequestInfo) (*tls.Certificate, error) { return &c.Certificate, nil },
		// The library's own verification asks for a host name and a web server's purpose, so verify takes its place.
		InsecureSkipVerify: true, VerifyConnection: c.verify,
	}
	if active {
		return tls.Client(socket, config)
	}
	return tls.Server(socket, config)
}

// verify is RFC 9174 4.4.4.1. The library lets no server go without a certificate.
func (c *Credentials) verify(state tls.ConnectionState) error {
	if len(state.PeerCertificates) == 0 {
		return nil
	}
	options := x509.VerifyOptions{Roots: c.Authorities, Intermediates: x509.NewCertPool(), KeyUsages: []x509.ExtKeyUsage{x509.ExtKeyUsageAny}}
	for _, intermediate := range state.PeerCertificates[1:] {
		options.Intermediates.AddCert(intermediate)
	}
	// With no subject the names are critical, and the library does not know a node ID for one.
	leaf := *state.PeerCertificates[0]
	leaf.UnhandledCriticalExtensions = slices.DeleteFunc(slices.Clone(leaf.UnhandledCriticalExtensions), oidSubjectAltName.Equal)
	if _, err := leaf.Verify(options); err != nil {
		return err
	}
	return checkPurpose(&leaf)
}

// checkPurpose is the policy that RFC 9174 4.4.5 recommends.
func checkPurpose(leaf *x509.Certificate) error {
	restricted := len(leaf.ExtKeyUsage)+len(leaf.UnknownExtKeyUsage) > 0
	switch {
	case leaf.KeyUsage != 0 && leaf.KeyUsage&x509.KeyUsageDigitalSignature == 0:
		return errors.New("the certificate's key usage lacks digitalSignature")
	case restricted && !slices.ContainsFunc(leaf.UnknownExtKeyUsage, oidBundleSecurity.Equal):
		return fmt.Errorf("the certificate's extended key usage lacks id-kp-bundleSecurity (%v)", oidBundleSecurity)
	}
	return nil
}

// names says why a certificate is not that of a node (RFC 9174 4.4.1).
func names(leaf *x509.Certificate, node bundle.EID) error {
	switch ids := nodeIDs(leaf); {
	case len(ids) == 0:
		return fmt.Errorf("the certificate names no node: it needs subjectAltName = otherName:%v;IA5:%v", oidBundleEID, node.Node())
	case !slices.Contains(ids, node.Node()):
		return fmt.Errorf("the certificate is for %v, not for %v", ids[0], node.Node())
	}
	return nil
}

// nodeIDs passes over names of other forms, and endpoint IDs that are not node IDs.
func nodeIDs(leaf *x509.Certificate) (ids []bundle.EID) {
	var all []asn1.RawValue
	for _, extension := range leaf.Extensions {
		if extension.Id.Equal(oidSubjectAltName) {
			_, _ = asn1.Unmarshal(extension.Value, &all) // what is malformed names nobody
		}
	}
	for _, name := range all {
		var other struct {
			Form asn1.ObjectIdentifier
			URI  string `asn1:"explicit,tag:0,ia5"`
		}
		if _, err := asn1.UnmarshalWithParams(name.FullBytes, &other, "tag:0"); err != nil || !other.Form.Equal(oidBundleEID) {
			continue
		}
		if id, err := bundle.ParseEID(other.URI); err == nil && id == id.Node() {
			ids = append(ids, id)
		}
	}
	return ids
}
