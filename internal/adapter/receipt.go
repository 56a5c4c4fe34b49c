// SPDX-License-Identifier: GPL-3.0-or-later

package adapter

import (
	"context"
	"slices"
	"sort"

	"github.com/dtnd-ltp/dtnd-ltp/internal/driver"
)

// Receipt follows the bundles of one submission, which are given to [Machine.Submit] in one go.
type Receipt struct {
	first    uint64
	count    int
	pending  int
	failures map[int]error
	done     chan struct{}
	stopped  <-chan struct{}
}

// receipts are in order of their first IDs. Settled ones are taken out in bulk.
type receipts struct {
	list []*Receipt
	open int
}

func (rs *receipts) expect(r *Receipt, id uint64) {
	if r.count == 0 {
		r.first = id
		rs.list, rs.open = append(rs.list, r), rs.open+1
	}
	r.count++
	r.pending++
}

func (rs *receipts) settle(id uint64, err error) {
	after := sort.Search(len(rs.list), func(i int) bool { return rs.list[i].first > id })
	if after == 0 {
		return
	}
	r := rs.list[after-1]
	if id-r.first >= uint64(r.count) || r.pending == 0 {
		return
	}
	if err != nil {
		if r.failures == nil {
			r.failures = map[int]error{}
		}
		r.failures[int(id-r.first)] = err
	}
	if r.pending--; r.pending > 0 {
		return
	}
	close(r.done)
	if rs.open--; len(rs.list) > 2*rs.open {
		rs.list = slices.DeleteFunc(rs.list, func(r *Receipt) bool { return r.pending == 0 })
	}
}

// Wait returns how each bundle ended, in order, once all have: nil if the peer acknowledged it.
func (r *Receipt) Wait(ctx context.Context) ([]error, error) {
	if r.count > 0 {
		select {
		case <-r.done:
		case <-ctx.Done():
			return nil, ctx.Err()
		case <-r.stopped:
			select {
			case <-r.done:
			default:
				return nil, driver.ErrClosed
			}
		}
	}
	results := make([]error, r.count)
	for i, err := range r.failures {
		results[i] = err
	}
	return results, nil
}
