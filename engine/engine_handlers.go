// SPDX-License-Identifier: GPL-3.0-or-later

package engine

import (
	"errors"
	"fmt"
	"time"

	"github.com/dtnd-ltp/dtnd-ltp/engine/segment"
	"github.com/dtnd-ltp/dtnd-ltp/internal/base/record"
	"github.com/dtnd-ltp/dtnd-ltp/internal/store"
)

// indicationCost is about what a queued indication takes beyond its data.
const indicationCost = 256

// client is the queue of indications for one client service.
type client struct {
	queue   *store.Queue
	handled bool
}

// machine is the core, with its indications going to the clients' queues.
type machine struct {
	*Core
	engine *Engine
}

func (m machine) Step(now time.Time) time.Time {
	m.Advance(now)
	for i, ok := m.Indication(); ok; i, ok = m.Indication() {
		// A client with no handler yet is told how its sessions ended once it has one, unless a receipt has told it.
		told := m.engine.settle(i)
		if c, err := m.engine.client(i.Service); err != nil {
			m.log.WithError(err).Error("Lost an indication")
		} else if c.handled || m.journal != nil && i.Kind.final() && !told {
			c.queue.Push(encodeIndication(i), i.Data, time.Time{})
		}
	}
	var held int64
	for _, c := range m.engine.clients {
		held += c.queue.Size() + indicationCost*int64(c.queue.Len())
	}
	m.SetHeldBytes(held)
	return m.Deadline()
}

// final reports whether an indication gives the fate of a block, and so must not be missed.
func (k Kind) final() bool {
	return k == TransmissionCompleted || k == TransmissionCancelled || k == RedPartReceived || k == ReceptionCancelled
}

func (e *Engine) client(service uint64) (*client, error) {
	if c := e.clients[service]; c != nil {
		return c, nil
	}
	queue, err := e.store.Queue(fmt.Sprintf("i/%d", service), nil)
	if err != nil {
		return nil, err
	}
	e.clients[service] = &client{queue: queue}
	return e.clients[service], nil
}

// Handle registers a client service. The handler gets its indications in
// order, on a goroutine of its own, and may call any method of the engine but Close.
//
// An indication is durable before it is handled, and is kept until the handler
// returns, so one that a crash interrupts comes again. Its Data may be read
// only until then. With a store, the fates of a service's blocks wait for its
// handler, so a client that only calls [Engine.Transmit] needs one too.
func (e *Engine) Handle(service uint64, handler func(Indication)) error {
	return e.driver.Try(func(time.Time) error {
		if e.closing.Err() != nil {
			return ErrClosed
		}
		c, err := e.client(service)
		if err != nil {
			return err
		}
		if c.handled {
			return fmt.Errorf("client service %d already has a handler", service)
		}
		c.handled = true
		e.core.Register(service)
		e.handlers.Go(func() { e.serve(c.queue, handler) })
		return nil
	})
}

func (e *Engine) serve(queue *store.Queue, handler func(Indication)) {
	var entry store.Entry
	take := func(time.Time) bool {
		next := queue.Peek()
		if next == nil || next.Ticket > e.store.Durable() {
			return false
		}
		entry = queue.Take()
		return true
	}
	for e.driver.Await(e.closing, take) == nil {
		handler(decodeIndication(entry))
		_ = e.driver.Do(func(time.Time) { queue.Remove(entry) }) // the driver outlives the handlers
	}
}

func (e *Engine) stopClients() {
	_ = e.driver.Do(func(time.Time) { e.beginClosing() })
	e.handlers.Wait()
}

func encodeIndication(i Indication) []byte {
	var w record.Writer
	w.Uint(uint64(i.Kind), i.Session.Originator, i.Session.Number, i.Peer, i.Service, uint64(i.Offset), uint64(i.Reason))
	w.Bool(i.EndOfBlock)
	w.Bytes(i.Tag)
	if i.Cause != nil {
		w = append(w, i.Cause.Error()...)
	}
	return w
}

func decodeIndication(entry store.Entry) Indication {
	r := record.Read(entry.Meta)
	i := Indication{
		Kind: Kind(r.Uint()), Session: SessionID{Originator: r.Uint(), Number: r.Uint()}, Peer: r.Uint(), Service: r.Uint(),
		Offset: int64(r.Uint()), Reason: segment.Reason(r.Uint()), EndOfBlock: r.Bool(), Tag: r.Bytes(), Data: entry.Data,
	}
	if cause := r.Rest(); len(cause) > 0 {
		i.Cause = errors.New(string(cause))
	}
	return i
}
