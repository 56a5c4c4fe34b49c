// SPDX-License-Identifier: GPL-3.0-or-later

package auth

import (
	"bytes"
	"crypto/rsa"
	"errors"
	"fmt"
)

// nullKey is the published key of the NULL ciphersuite.
const nullKey = "\xc3\x7b\x7e\x64\x92\x58\x43\x40\xbe\xd1\x22\x07\x80\x89\x41\x15\x50\x68\xf7\x38"

// Key is an immutable key, made by [NewKey]. Printing or marshalling it shows
// its suite and ID, and never its material.
type Key struct {
	suite Suite
	id    []byte
	// fmt follows one pointer into an unexported field, but never two.
	material **material
}

type material struct {
	shared  []byte
	public  *rsa.PublicKey
	private *rsa.PrivateKey
}

// NewKey makes a key with an optional ID, which is sent with every segment.
//
// For [HMACSHA1], material is the raw key. For [RSASHA256] it is a private key,
// a public key or a certificate, in PEM or DER; only a private key can sign,
// and a certificate's dates and issuer are not checked. [Null] takes none.
func NewKey(suite Suite, id, material []byte) (Key, error) {
	m, err := parseMaterial(suite, material)
	if err != nil {
		return Key{}, fmt.Errorf("%v key: %w", suite, err)
	}
	return Key{suite: suite, id: bytes.Clone(id), material: &m}, nil
}

func parseMaterial(suite Suite, b []byte) (*material, error) {
	switch {
	case suite == Null && len(b) == 0:
		return &material{shared: []byte(nullKey)}, nil
	case suite == Null:
		return nil, errors.New("this ciphersuite has a fixed key and takes no other")
	case len(b) == 0:
		return nil, errors.New("the key is empty")
	case suite == HMACSHA1:
		return &material{shared: bytes.Clone(b)}, nil
	case suite == RSASHA256:
		return parseRSA(b)
	}
	return nil, errors.New("unknown ciphersuite")
}

// String returns the suite and the ID, if there is one.
func (k Key) String() string {
	if len(k.id) == 0 {
		return fmt.Sprintf("%v key", k.suite)
	}
	return fmt.Sprintf("%v key %#x", k.suite, k.id)
}

// MarshalText returns what [Key.String] does.
func (k Key) MarshalText() ([]byte, error) { return []byte(k.String()), nil }

// header returns the value of the header extension that names the key.
func (k Key) header() []byte { return append([]byte{byte(k.suite)}, k.id...) }

// fits reports whether a header extension's value may name the key. IDs are
// optional, so they count only when both ends have one.
func (k Key) fits(header []byte) bool {
	if len(header) == 0 || Suite(header[0]) != k.suite {
		return false
	}
	id := header[1:]
	return len(id) == 0 || len(k.id) == 0 || bytes.Equal(id, k.id)
}
