// SPDX-License-Identifier: GPL-3.0-or-later

package dtn7

import (
	"crypto/sha256"
	"encoding/binary"
	"time"

	"github.com/dtnd-ltp/dtnd-ltp/internal/bundle"
	"github.com/dtnd-ltp/dtnd-ltp/internal/store"
)

// dtndItself stands for dtnd among the engine IDs of peers, none of which is zero.
const dtndItself = 0

// fingerprint is the same for every copy of a bundle, whatever hops it took.
type fingerprint [16]byte

// fingerprintOf covers the payload too, since anonymous bundles share IDs, as may those of a node without a clock.
func fingerprintOf(b *bundle.Bundle) (fingerprint, error) {
	hash := sha256.New()
	hash.Write(b.Destination.AppendCBOR(b.AppendID(nil)))
	_, err := b.Payload().WriteTo(hash)
	return fingerprint(hash.Sum(nil)), err
}

// holding says that a peer, or dtnd, has a bundle or will get it.
type holding struct {
	holder uint64
	bundle fingerprint
}

func (h holding) key() []byte { return binary.AppendUvarint(h.bundle[:], h.holder) }

// memory remembers holdings across restarts.
type memory struct{ set *store.Set }

// has says no if the store cannot say, since a duplicate is better than a loss.
func (m memory) has(h holding) bool {
	found, _ := m.set.Has(h.key())
	return found
}

// add remembers for the bundle's whole life, since dtnd keeps it that long and it can come again from there.
func (m memory) add(h holding, expiry time.Time) { m.set.Add(h.key(), expiry) }
