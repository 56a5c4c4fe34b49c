// SPDX-License-Identifier: GPL-3.0-or-later

package engine

import "context"

// Receipt follows the session of one call of [Engine.Send], for as long as the engine runs.
type Receipt struct {
	Session SessionID

	closing <-chan struct{}
	ended   chan struct{}
	outcome error
}

// Send is [Engine.Transmit] for a caller that wants to wait for the session's end, and it needs no handler.
// If the service has one, that is told of the end too. After a restart, only a handler is.
func (e *Engine) Send(ctx context.Context, r Request) (_ *Receipt, err error) {
	receipt := &Receipt{closing: e.closing.Done(), ended: make(chan struct{})}
	if receipt.Session, err = e.transmitData(ctx, r, receipt); err != nil {
		return nil, err
	}
	return receipt, nil
}

// Wait returns nil once the block has been sent and the peer has acknowledged its red part, or a
// [*CancelledError]. If it returns [ErrClosed] or the context's error, the session is still open.
// It may be called again, and by several goroutines.
func (r *Receipt) Wait(ctx context.Context) (err error) {
	select {
	case <-r.ended:
	case <-r.closing:
		err = ErrClosed
	case <-ctx.Done():
		err = ctx.Err()
	}
	select {
	case <-r.ended: // it goes first if several have happened
		return r.outcome
	default:
		return err
	}
}

// settle gives the end of a transmission to its receipt, and reports whether it had one.
func (e *Engine) settle(i Indication) bool {
	if i.Kind != TransmissionCompleted && i.Kind != TransmissionCancelled {
		return false
	}
	r := e.receipts[i.Session]
	if r == nil {
		return false
	}
	delete(e.receipts, i.Session)
	r.outcome = i.Err()
	close(r.ended)
	return true
}
