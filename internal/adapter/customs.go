// SPDX-License-Identifier: GPL-3.0-or-later

package adapter

import (
	"time"

	"github.com/dtnd-ltp/dtnd-ltp/internal/base/rope"
	"github.com/dtnd-ltp/dtnd-ltp/internal/convergence"
)

// Inspect applies the rules for arriving bundles to data that another layer has received as one. It needs no lock.
func (*Machine) Inspect(data rope.Rope) (rope.Rope, error) {
	u := unpacker{rest: data}
	return u.check(&data, data.Len())
}

// Impound keeps another layer's unusable delivery with our own, so that the operator has one place to look.
func (m *Machine) Impound(now time.Time, d convergence.Delivery) {
	m.keepUnusable(now, &Block{peer: d.Peer, received: d.Received, unpacker: unpacker{service: BundleService}}, d.Bundle, &d)
}
