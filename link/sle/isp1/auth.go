// SPDX-License-Identifier: GPL-3.0-or-later

package isp1

import (
	"crypto/rand"
	"crypto/sha1"
	"crypto/sha256"
	"crypto/subtle"
	"encoding/binary"
	"errors"
	"fmt"
	"time"

	"github.com/dtnd-ltp/dtnd-ltp/internal/sle/ber"
	"github.com/dtnd-ltp/dtnd-ltp/internal/sle/cds"
)

// Level says which PDUs carry credentials (3.1.2).
type Level string

// The authentication levels.
const (
	LevelNone Level = "none"
	LevelBind Level = "bind"
	LevelAll  Level = "all"
)

// Hash names the one-way function of credentials.
type Hash string

// SHA256 is what the standard requires. SHA1 is for peers built to its first issue.
const (
	SHA256 Hash = "sha256"
	SHA1   Hash = "sha1"
)

const defaultWindow = 3 * time.Minute

// Password is a secret of 6 to 16 octets. Formatting or marshalling it gives a placeholder.
type Password []byte

const redacted = "(password)"

// Format implements fmt.Formatter.
func (Password) Format(f fmt.State, _ rune) { fmt.Fprint(f, redacted) }

// MarshalText implements encoding.TextMarshaler.
func (Password) MarshalText() ([]byte, error) { return []byte(redacted), nil }

// Identity is an application's authority identifier and its password (3.1.1).
type Identity struct {
	Name     string
	Password Password
}

// Authenticator is the authentication layer of one side of an association.
type Authenticator struct {
	// Level is the agreed level. The default is LevelBind.
	Level Level
	// Hash is used in both directions. The default is SHA256.
	Hash        Hash
	Local, Peer Identity
	// Window is how far the time in the peer's credentials may be from ours,
	// either way. The default is 3 minutes.
	Window time.Duration
}

// Credentials returns the encoded credentials for a PDU sent now, or nil if the
// level wants none. bind tells whether it is a BIND invocation or return.
func (a Authenticator) Credentials(bind bool, now time.Time) []byte {
	if !a.covers(bind) {
		return nil
	}
	var random [4]byte
	_, _ = rand.Read(random[:]) // never fails
	c := credentials{time: cds.Encode(now), random: binary.BigEndian.Uint32(random[:]) >> 1}
	c.protected = a.protect(c, a.Local)
	return ber.Encode(c.code)
}

// Verify checks the credentials of a PDU received now, if the level wants any.
func (a Authenticator) Verify(bind bool, encoded []byte, now time.Time) error {
	if !a.covers(bind) {
		return nil
	}
	if len(encoded) == 0 {
		return errors.New("credentials are missing")
	}
	c, made, err := parseCredentials(encoded)
	if err != nil {
		return fmt.Errorf("credentials are malformed: %w", err)
	}
	window := a.Window
	if window == 0 {
		window = defaultWindow
	}
	want := a.protect(c, a.Peer)
	switch skew := now.Sub(made).Abs(); {
	case skew > window:
		return fmt.Errorf("credentials are %v off this clock, and the window is %v", skew.Round(time.Second), window)
	case len(c.protected) != len(want):
		return fmt.Errorf("credentials hold a digest of %d octets, not %d: the peer uses another hash", len(c.protected), len(want))
	case subtle.ConstantTimeCompare(c.protected, want) != 1:
		return fmt.Errorf("credentials do not match the password of %q", a.Peer.Name)
	}
	return nil
}

// covers errs on the safe side for a level that it does not know.
func (a Authenticator) covers(bind bool) bool {
	if a.Level == LevelBind || a.Level == "" {
		return bind
	}
	return a.Level != LevelNone
}

// protect hashes the HashInput of figure 3-1.
func (a Authenticator) protect(c credentials, id Identity) []byte {
	input := ber.Encode(func(codec *ber.Codec) {
		codec.Nested(ber.Sequence, func() {
			codec.Octets(ber.OctetString, &c.time)
			ber.Int(codec, ber.Integer, &c.random)
			codec.Text(&id.Name)
			codec.Octets(ber.OctetString, (*[]byte)(&id.Password))
		})
	})
	if a.Hash == SHA1 {
		sum := sha1.Sum(input)
		return sum[:]
	}
	sum := sha256.Sum256(input)
	return sum[:]
}

// credentials is the ISP1Credentials of figure 3-2.
type credentials struct {
	time      []byte
	random    uint32
	protected []byte
}

func (c *credentials) code(codec *ber.Codec) {
	codec.Nested(ber.Sequence, func() {
		codec.Octets(ber.OctetString, &c.time)
		ber.Int(codec, ber.Integer, &c.random)
		codec.Octets(ber.OctetString, &c.protected)
	})
}

func parseCredentials(encoded []byte) (c credentials, made time.Time, err error) {
	if err = ber.Decode(encoded, c.code); err == nil {
		made, err = cds.Parse(c.time)
	}
	return c, made, err
}
