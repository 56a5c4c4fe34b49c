// SPDX-License-Identifier: GPL-3.0-or-later

package ltp

import (
	"bytes"
	"errors"
	"fmt"
	"sync"
	"sync/atomic"

	"github.com/dtn7/cboring"

	"github.com/dtnd-ltp/dtnd-ltp/internal/base/rope"
)

var errContactOver = errors.New("the LTP contact is over")

// sender is one contact with a peer, as dtn7-go's ConvergenceSender.
type sender[B cboring.CborMarshaler, E any] struct {
	attachment *Attachment
	encoding   *sync.Mutex
	engine     uint64
	id         E
	closed     atomic.Bool
}

// Send returns nil, on which dtn7-go never offers the bundle again, only when the bundle is safe.
func (s *sender[B, E]) Send(b B) error {
	a := s.attachment
	a.sending.RLock()
	defer a.sending.RUnlock()
	if !s.Active() {
		return errContactOver
	}
	data, err := s.encode(b)
	if err != nil {
		return a.exchange.Refuse(s.engine, err)
	}
	return a.exchange.Offer(a.attached, s.engine, rope.Of(data))
}

func (s *sender[B, E]) encode(b B) ([]byte, error) {
	s.encoding.Lock()
	defer s.encoding.Unlock()
	var data bytes.Buffer
	err := contain(func() error { return b.MarshalCbor(&data) })
	return data.Bytes(), err
}

func (s *sender[B, E]) GetPeerEndpointID() E { return s.id }

// Activate has nothing to do: LTP has no connections.
func (*sender[B, E]) Activate() error { return nil }

func (s *sender[B, E]) Active() bool { return !s.closed.Load() && s.attachment.attached.Err() == nil }

// Address is what the manager tells senders apart by.
func (s *sender[B, E]) Address() string {
	return fmt.Sprintf("ltp://%v/%d", s.attachment.Addr(), s.engine)
}

// String keeps the manager's log from reading fields that others write.
func (s *sender[B, E]) String() string { return fmt.Sprintf("LTP engine %d (%v)", s.engine, s.id) }

func (s *sender[B, E]) Close() error {
	s.closed.Store(true)
	return nil
}
