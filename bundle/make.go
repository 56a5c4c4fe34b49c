// SPDX-License-Identifier: GPL-3.0-or-later

package bundle

import (
	"cmp"
	"errors"
	"fmt"
	"math/rand/v2"
	"sync/atomic"
	"time"

	"github.com/dtnd-ltp/dtnd-ltp/internal/base/rope"
	"github.com/dtnd-ltp/dtnd-ltp/internal/bundle"
)

const defaultLifetime = 24 * time.Hour

// Sequence numbers start at random, so that programs which share a source, or
// have no clock, are unlikely to give two bundles one identity (RFC 9171 4.2.7).
var (
	firstSequence = rand.Uint64N(1 << 30)
	made          atomic.Uint64
)

// Options say what a new bundle is like. The zero value is one that lasts a day.
type Options struct {
	// Lifetime is how long the bundle is of use, in whole milliseconds. The default is a day.
	Lifetime time.Duration
	// HopLimit, unless zero, is the most hops that the bundle may make.
	HopLimit uint8
}

// Make returns the bytes of a new bundle, with a copy of the payload and a CRC-32C
// on every block. It is created now, and has an identity of its own, unless its
// source is "dtn:none", which makes it anonymous. Make is safe for concurrent use.
func Make(source, destination string, payload []byte, options Options) ([]byte, error) {
	primary, err := newPrimary(source, destination, cmp.Or(options.Lifetime, defaultLifetime))
	if err != nil {
		return nil, err
	}
	encoded, err := bundle.New(primary, bundle.Options{HopLimit: options.HopLimit}, rope.Of(payload))
	if err != nil {
		return nil, err
	}
	return encoded.Bytes()
}

func newPrimary(source, destination string, lifetime time.Duration) (p bundle.Primary, err error) {
	if p.Source, err = bundle.ParseEID(source); err != nil {
		return p, fmt.Errorf("source: %w", err)
	}
	if p.Destination, err = bundle.ParseEID(destination); err != nil {
		return p, fmt.Errorf("destination: %w", err)
	}
	switch {
	case p.Destination.IsNone():
		return p, errors.New("destination: nothing can be delivered to the null endpoint")
	case lifetime < time.Millisecond:
		return p, fmt.Errorf("lifetime: %v is less than 1ms", lifetime)
	case p.Source.IsNone():
		p.Flags = bundle.MustNotFragment // RFC 9171 4.2.3
	}
	p.ReportTo, p.Lifetime = p.Source, bundle.MillisOf(lifetime)
	p.Created, p.Sequence = bundle.TimeOf(time.Now()), firstSequence+made.Add(1)
	return p, nil
}
