// SPDX-License-Identifier: GPL-3.0-or-later

package bundle

import (
	"time"

	"github.com/dtnd-ltp/dtnd-ltp/internal/base/rope"
	"github.com/dtnd-ltp/dtnd-ltp/internal/bundle"
)

// ErrMalformed marks bytes that are not a bundle, or whose CRC is wrong. It is for errors.Is.
var ErrMalformed = bundle.ErrMalformed

// Bundle is what [Parse] finds in a bundle. To pass one on, send the bytes that
// were parsed, which also hold its extension blocks.
type Bundle struct {
	// ID is the bundle's identity, as a node prints it.
	ID string
	// Source and Destination are endpoints. The source of an anonymous bundle is "dtn:none".
	Source, Destination string
	// Created is when it was made, or the zero time if its source had no clock.
	Created time.Time
	// Sequence tells apart the bundles that a source made at the same time.
	Sequence uint64
	// Lifetime is how long after its creation it is of use.
	Lifetime time.Duration
	// Administrative says that the payload is a record for a bundle agent, such as a status report.
	Administrative bool
	// Encrypted says that the payload is BPSec ciphertext (RFC 9172), which this package does not decrypt.
	Encrypted bool
	// Fragment is nil unless the payload is only a part of the original's.
	Fragment *Fragment
	// Payload shares its memory with the bytes that were parsed.
	Payload []byte
}

// Fragment places a payload within that of the bundle that it was cut from (RFC 9171 5.8).
type Fragment struct {
	// Offset is where it starts, and TotalLength is the length of the whole.
	Offset, TotalLength uint64
}

// Parse reads exactly one bundle, and checks its structure and its CRCs. One that has expired is no error.
func Parse(encoded []byte) (*Bundle, error) {
	var b bundle.Bundle
	if err := b.Parse(rope.Of(encoded)); err != nil {
		return nil, err
	}
	if err := b.Verify(); err != nil {
		return nil, err
	}
	payload, err := b.Payload().Bytes()
	if err != nil {
		return nil, err
	}
	parsed := &Bundle{
		ID: b.ID(), Source: b.Source.String(), Destination: b.Destination.String(), Sequence: b.Sequence,
		Lifetime: b.Lifetime.Duration(), Administrative: b.Flags&bundle.AdminRecord != 0, Encrypted: b.PayloadEncrypted(), Payload: payload,
	}
	if b.Created != 0 {
		parsed.Created = b.Created.Time()
	}
	if b.IsFragment() {
		parsed.Fragment = &Fragment{Offset: b.FragmentOffset, TotalLength: b.TotalLength}
	}
	return parsed, nil
}
