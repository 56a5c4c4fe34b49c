// SPDX-License-Identifier: GPL-3.0-or-later

package live

import (
	"sync"

	"github.com/dtnd-ltp/dtnd-ltp/internal/bundle"
)

// registry counts the applications that have registered each endpoint.
type registry struct {
	mu     sync.RWMutex
	counts map[bundle.EID]int
}

func (r *registry) has(e bundle.EID) bool {
	r.mu.RLock()
	defer r.mu.RUnlock()
	return r.counts[e] > 0
}

// Register makes an endpoint local, though it may be named after another node, until it is unregistered as often.
func (r *registry) Register(e bundle.EID) {
	r.mu.Lock()
	defer r.mu.Unlock()
	r.counts[e]++
}

// Unregister undoes Register. Bundles that wait for the endpoint stay.
func (r *registry) Unregister(e bundle.EID) {
	r.mu.Lock()
	defer r.mu.Unlock()
	if r.counts[e]--; r.counts[e] <= 0 {
		delete(r.counts, e)
	}
}
