// SPDX-License-Identifier: GPL-3.0-or-later

package blocking

import (
	"context"

	"github.com/dtnd-ltp/dtnd-ltp/internal/convergence"
	"github.com/dtnd-ltp/dtnd-ltp/internal/driver"
)

// Receipt is a receipt that can be waited for.
type Receipt struct {
	receipt convergence.Receipt
	ended   signal
	stopped <-chan struct{}
}

type signal chan struct{}

func (s signal) Wake() { close(s) }

// NewReceipt returns a receipt for one submission to the machine of a driver.
func NewReceipt(d *driver.Driver) *Receipt {
	ended := make(signal)
	return &Receipt{convergence.Receipt{Waiter: ended}, ended, d.Done()}
}

// Record returns the part that the machine fills in, or nil for a nil receipt.
func (r *Receipt) Record() *convergence.Receipt {
	if r == nil {
		return nil
	}
	return &r.receipt
}

// Wait returns how each bundle ended, in order, once all have: nil if the peer acknowledged it, or if it went [Receipt.Unconfirmed].
func (r *Receipt) Wait(ctx context.Context) ([]error, error) {
	if r.receipt.Len() > 0 {
		select {
		case <-r.ended:
		case <-r.stopped:
		case <-ctx.Done():
			return nil, ctx.Err()
		}
	}
	if r.receipt.Len() > 0 && !r.ended.woken() {
		return nil, driver.ErrClosed
	}
	outcomes, _ := r.receipt.Outcomes()
	return outcomes, nil
}

// Unconfirmed reports that all have ended, and that some were sent to a peer that cannot acknowledge.
func (r *Receipt) Unconfirmed() bool { return r != nil && r.ended.woken() && r.receipt.Unconfirmed() }

func (s signal) woken() bool {
	select {
	case <-s:
		return true
	default:
		return false
	}
}
