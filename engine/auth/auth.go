// SPDX-License-Identifier: GPL-3.0-or-later

package auth

import (
	"bytes"
	"errors"
	"fmt"
	"slices"

	"github.com/dtnd-ltp/dtnd-ltp/engine/segment"
)

// tag marks both the header and the trailer extension.
const tag = 0

const maxSendKeys = 2

// The reasons for which [Authenticator.Verify] refuses a segment.
var (
	ErrUnsigned = errors.New("segment is not authenticated")
	ErrInvalid  = errors.New("segment's authentication matches no key")
)

var (
	errNoPlaceholder = errors.New("segment does not end with the authenticator's trailer extensions")
	errOtherBytes    = errors.New("segment was not parsed from the bytes to verify")
)

// Policy says how segments to and from one peer are authenticated.
type Policy struct {
	// Send holds the key that signs every segment, or two during a rollover.
	// With none, segments are sent unsigned.
	Send []Key
	// Receive holds the keys of which one must have signed each segment. With
	// none, every segment is accepted.
	Receive []Key
}

// Authenticator applies a [Policy]. It is for one goroutine at a time, and
// allocates nothing per segment except for RSA.
type Authenticator struct {
	send, receive   []*cipher
	header, trailer []segment.Extension
	values          []span
}

// New checks the policy and returns its authenticator.
func New(policy Policy) (*Authenticator, error) {
	if len(policy.Send) > maxSendKeys {
		return nil, fmt.Errorf("%d sending keys: use one, or two during a rollover", len(policy.Send))
	}
	a := &Authenticator{values: make([]span, 0, segment.MaxExtensions)}
	for _, key := range policy.Send {
		c, err := newCipher(key)
		if err != nil {
			return nil, err
		}
		if key.suite == RSASHA256 && c.material().private == nil {
			return nil, fmt.Errorf("%v is public: sending needs the private key", key)
		}
		a.send = append(a.send, c)
		a.header = append(a.header, segment.Extension{Tag: tag, Value: key.header()})
		a.trailer = append(a.trailer, segment.Extension{Tag: tag, Value: make([]byte, c.valueLen())})
	}
	for _, key := range policy.Receive {
		c, err := newCipher(key)
		if err != nil {
			return nil, err
		}
		a.receive = append(a.receive, c)
	}
	return a, nil
}

// Extensions returns what every outgoing segment must carry. The trailer's
// values are placeholders: put them last in the trailer, encode the segment,
// and call [Authenticator.Sign]. The caller must not change either result.
func (a *Authenticator) Extensions() (header, trailer []segment.Extension) {
	return slices.Clip(a.header), slices.Clip(a.trailer)
}

// Sign fills in the placeholders at the end of an encoded segment.
func (a *Authenticator) Sign(encoded []byte) error {
	values, err := a.placeholders(encoded)
	if err != nil {
		return err
	}
	for i, c := range a.send {
		if err := c.sign(values[i].of(encoded), c.digest(encoded, values)); err != nil {
			return fmt.Errorf("signing with %v: %w", c.key, err)
		}
	}
	return nil
}

func (a *Authenticator) placeholders(encoded []byte) ([]span, error) {
	values, end := a.values[:len(a.trailer)], len(encoded)
	for i, e := range slices.Backward(a.trailer) {
		var scratch [4]byte
		prefix := segment.AppendSDNV(append(scratch[:0], tag), uint64(len(e.Value)))
		start := end - len(e.Value)
		if start < 0 || !bytes.HasSuffix(encoded[:start], prefix) {
			return nil, errNoPlaceholder
		}
		values[i], end = span{start, end}, start-len(prefix)
	}
	return values, nil
}

// Verify returns nil if one of the segment's AuthVals is right for one of the
// receiving keys, or if there are no such keys. s must have been parsed from
// encoded itself, which must end where the segment does.
//
// It hashes the segment at most once for each key, and compares MACs in constant time.
func (a *Authenticator) Verify(encoded []byte, s *segment.Segment) error {
	if len(a.receive) == 0 {
		return nil
	}
	values, err := a.authVals(encoded, s)
	if err != nil {
		return err
	}
	for _, c := range a.receive {
		if !mayHaveSigned(c.key, s) {
			continue
		}
		digest := c.digest(encoded, values)
		for _, value := range values {
			if c.verify(value.of(encoded), digest) {
				return nil
			}
		}
	}
	return ErrInvalid
}

// authVals finds the values by address: SDNVs may be padded, so their lengths
// do not tell where they start.
func (a *Authenticator) authVals(encoded []byte, s *segment.Segment) ([]span, error) {
	values, start := a.values[:0], len(encoded)
	for _, e := range slices.Backward(s.Trailer) {
		if e.Tag != tag || len(e.Value) == 0 {
			continue
		}
		start -= len(e.Value)
		for start >= 0 && &encoded[start] != &e.Value[0] {
			start--
		}
		if start < 0 {
			return nil, errOtherBytes
		}
		values = append(values, span{start, start + len(e.Value)})
	}
	if len(values) == 0 {
		return nil, ErrUnsigned
	}
	slices.Reverse(values)
	return values, nil
}

// mayHaveSigned is true of every key when the header extension is omitted, as
// it may be after a session's first segment.
func mayHaveSigned(key Key, s *segment.Segment) bool {
	omitted := true
	for _, e := range s.Header {
		if e.Tag == tag {
			if key.fits(e.Value) {
				return true
			}
			omitted = false
		}
	}
	return omitted
}

// String lists the keys as [Key.String] does, and keeps fmt out of their hash states.
func (a *Authenticator) String() string {
	keys := func(ciphers []*cipher) (list []Key) {
		for _, c := range ciphers {
			list = append(list, c.key)
		}
		return list
	}
	return fmt.Sprintf("send %v, receive %v", keys(a.send), keys(a.receive))
}
