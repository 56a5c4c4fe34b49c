// SPDX-License-Identifier: GPL-3.0-or-later

package auth

import (
	"crypto"
	"crypto/hmac"
	"crypto/rsa"
	"crypto/sha1"
	"crypto/sha256"
	"errors"
	"hash"
)

// macLen is the size of an HMAC-SHA1-80 AuthVal.
const macLen = 10

// span is where an AuthVal's value lies in an encoded segment.
type span struct{ start, end int }

func (s span) of(encoded []byte) []byte { return encoded[s.start:s.end] }

// cipher is a key with the working state to use it.
type cipher struct {
	key  Key
	hash hash.Hash
	sum  [sha256.Size]byte
}

func newCipher(key Key) (*cipher, error) {
	switch {
	case key.material == nil:
		return nil, errors.New("a key was not made by NewKey")
	case key.suite == RSASHA256:
		return &cipher{key: key, hash: sha256.New()}, nil
	}
	return &cipher{key: key, hash: hmac.New(sha1.New, (*key.material).shared)}, nil
}

func (c *cipher) material() *material { return *c.key.material }

func (c *cipher) valueLen() int {
	if c.key.suite == RSASHA256 {
		return c.material().public.Size()
	}
	return macLen
}

// digest hashes encoded without the values, which are in order.
func (c *cipher) digest(encoded []byte, values []span) []byte {
	c.hash.Reset()
	from := 0
	for _, value := range values {
		c.hash.Write(encoded[from:value.start])
		from = value.end
	}
	c.hash.Write(encoded[from:])
	return c.hash.Sum(c.sum[:0])
}

func (c *cipher) sign(value, digest []byte) error {
	if c.key.suite != RSASHA256 {
		copy(value, digest[:macLen])
		return nil
	}
	signature, err := rsa.SignPKCS1v15(nil, c.material().private, crypto.SHA256, digest)
	copy(value, signature)
	return err
}

func (c *cipher) verify(value, digest []byte) bool {
	switch {
	case len(value) != c.valueLen():
		return false
	case c.key.suite == RSASHA256:
		return rsa.VerifyPKCS1v15(c.material().public, crypto.SHA256, digest, value) == nil
	}
	return hmac.Equal(value, digest[:macLen])
}
