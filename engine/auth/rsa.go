// SPDX-License-Identifier: GPL-3.0-or-later

package auth

import (
	"crypto/rsa"
	"crypto/x509"
	"encoding/pem"
	"errors"
	"fmt"
	"strings"
)

// crypto/rsa refuses smaller keys, and larger ones make verifying too slow.
const (
	minRSABits = 1024
	maxRSABits = 16384
)

var errNoRSAKey = errors.New("found no RSA private key, public key or certificate, in PEM or DER")

// parseRSA takes the private key in b, or else the first public one.
func parseRSA(b []byte) (*material, error) {
	found := parseDER(b)
	missing := errNoRSAKey
	for block, rest := pem.Decode(b); block != nil; block, rest = pem.Decode(rest) {
		if strings.Contains(block.Type+block.Headers["Proc-Type"], "ENCRYPTED") {
			missing = errors.New("the private key is encrypted: remove its passphrase")
		}
		if m := parseDER(block.Bytes); m != nil && (found == nil || found.private == nil && m.private != nil) {
			found = m
		}
	}
	if found == nil {
		return nil, missing
	}
	if bits := found.public.N.BitLen(); bits < minRSABits || bits > maxRSABits {
		return nil, fmt.Errorf("the key has %d bits: use %d to %d", bits, minRSABits, maxRSABits)
	}
	return found, nil
}

// parseDER tries each encoding, and drops their errors, which can quote the input.
func parseDER(der []byte) *material {
	if private, err := x509.ParsePKCS1PrivateKey(der); err == nil {
		return &material{private: private, public: &private.PublicKey}
	}
	if public, err := x509.ParsePKCS1PublicKey(der); err == nil {
		return &material{public: public}
	}
	key, err := x509.ParsePKCS8PrivateKey(der)
	if err != nil {
		key, _ = x509.ParsePKIXPublicKey(der)
	}
	if certificate, err := x509.ParseCertificate(der); err == nil {
		key = certificate.PublicKey
	}
	switch key := key.(type) {
	case *rsa.PrivateKey:
		return &material{private: key, public: &key.PublicKey}
	case *rsa.PublicKey:
		return &material{public: key}
	}
	return nil
}
