// SPDX-License-Identifier: GPL-3.0-or-later

package auth

import (
	"fmt"
	"strings"
)

// Suite is a ciphersuite, with its number on the wire.
type Suite uint8

// The ciphersuites of RFC 5327 2.1.
const (
	// HMACSHA1 is HMAC-SHA1-80: a shared key and a 10-octet AuthVal.
	HMACSHA1 Suite = 0
	// RSASHA256 is an RSASSA-PKCS1-v1_5 signature with SHA-256.
	RSASHA256 Suite = 1
	// Null is HMAC-SHA1-80 with a published key. It detects corruption, not forgery.
	Null Suite = 255
)

var suiteNames = map[Suite]string{HMACSHA1: "hmac-sha1-80", RSASHA256: "rsa-sha256", Null: "null"}

// ParseSuite reads "hmac-sha1-80", "rsa-sha256" or "null", in any letter case.
func ParseSuite(name string) (Suite, error) {
	for suite, known := range suiteNames {
		if strings.EqualFold(name, known) {
			return suite, nil
		}
	}
	return 0, fmt.Errorf("unknown ciphersuite %q: use %v, %v or %v", name, HMACSHA1, RSASHA256, Null)
}

// String returns the name that [ParseSuite] reads.
func (s Suite) String() string {
	if name, ok := suiteNames[s]; ok {
		return name
	}
	return fmt.Sprintf("suite-%d", uint8(s))
}

// MarshalText returns the suite's name.
func (s Suite) MarshalText() ([]byte, error) { return []byte(s.String()), nil }

// UnmarshalText reads a name as [ParseSuite] does.
func (s *Suite) UnmarshalText(text []byte) (err error) {
	*s, err = ParseSuite(string(text))
	return err
}
