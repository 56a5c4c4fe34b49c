// SPDX-License-Identifier: GPL-3.0-or-later

package bridge

import (
	"bufio"
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"sync"

	"github.com/quic-go/quic-go"
	"golang.org/x/sync/semaphore"

	"github.com/dtnd-ltp/dtnd-ltp/internal/bundle"
	"github.com/dtnd-ltp/dtnd-ltp/internal/driver"
	"github.com/dtnd-ltp/dtnd-ltp/internal/dtn7"
)

const (
	// Credit is how many of dtnd's bundles can be on their way to the store. When it
	// runs out, the whole rest of a burst fails, and waits for dtnd's next dispatch.
	minCredit, maxCredit = 8, 2048
	// refusable is the size above which dtnd must still be writing a bundle when we have read only its start.
	refusable = 2 * streamWindow
	startSize = 4096
	// maxReading bounds the refusable bundles that are on their way to the store at once. A larger one goes alone.
	maxReading = 32 << 20
)

// neighbour stands for a peer on one connection.
type neighbour struct {
	*Bridge
	conn   *connection
	engine uint64
	// waiting is held by the one stream that looks for room.
	waiting sync.Mutex
	reading *semaphore.Weighted
}

// represent is a peer to dtnd, until the contact or the connection ends. It reports whether all that dtnd wrote was read.
func (b *Bridge) represent(contact context.Context, engine uint64, as bundle.EID) (complete bool) {
	// Credit cannot be taken back, so it is no more than a full store could take once over.
	credit := min(max(b.parts.Layer.Capacity().Send/refusable, minCredit), maxCredit)
	conn, err := b.connect(contact, as, credit)
	for ; err != nil; conn, err = b.connect(contact, as, credit) {
		if greeted := errors.Is(err, errHandshake); greeted || !driver.Pause(contact, redialEvery) {
			return !greeted
		}
	}
	n := &neighbour{Bridge: b, conn: conn, engine: engine, reading: semaphore.NewWeighted(maxReading)}
	contact, cancel := context.WithCancel(contact)
	defer context.AfterFunc(conn.Context(), cancel)()
	var streams sync.WaitGroup
	streams.Go(func() { n.accept(contact, &streams) })

	log := b.parts.Log.WithField("neighbour", conn.as.String())
	n.list(true)
	log.Info("dtnd has a neighbour")
	<-contact.Done()
	n.list(false)
	if cause := context.Cause(conn.Context()); cause != nil {
		log.WithError(cause).Warn("Lost the connection to dtnd")
	} else {
		defer log.Info("A neighbour has left dtnd")
	}
	complete = conn.leave()
	streams.Wait()
	return complete
}

func (n *neighbour) list(present bool) {
	n.mu.Lock()
	defer n.mu.Unlock()
	if present {
		n.neighbours[n.engine] = n.conn
	} else {
		delete(n.neighbours, n.engine)
	}
}

// accept outlasts the contact, for the streams that dtnd opens with the credit that it still has.
func (n *neighbour) accept(contact context.Context, streams *sync.WaitGroup) {
	for {
		stream, err := n.conn.AcceptStream(context.Background())
		if err != nil {
			return
		}
		n.conn.begin()
		streams.Go(func() {
			if err := n.take(stream); err != nil {
				stream.CancelRead(codeTransfer)
				_ = n.exchange.Refuse(n.engine, err) // it is the same error
			}
			n.conn.End()
			n.renewCredit(contact, stream)
		})
	}
}

// take makes a stream's bundle durable. Only a large one can be refused so that dtnd keeps it.
func (n *neighbour) take(stream *quic.Stream) error {
	r := bufio.NewReaderSize(stream, startSize)
	start, err := r.Peek(startSize)
	if err != nil && !errors.Is(err, io.EOF) {
		return err
	}
	size := dtn7.StatedSize(start)
	if size > refusable {
		share := min(size, maxReading)
		if err := n.awaitTurn(size, share); err != nil {
			return fmt.Errorf("dtnd keeps it for later: %w", err)
		}
		defer n.reading.Release(share)
	}
	spool, err := n.parts.Driver.Spool(io.LimitReader(r, n.parts.Layer.Capacity().Bundle+1), size+crcRoom)
	defer n.parts.Driver.Unspool(spool)
	if err != nil {
		return err
	}
	return n.exchange.Keep(n.conn.Context(), n.engine, spool.Data)
}

// awaitTurn takes a share of reading, and gives up only for want of room in the adapter.
func (n *neighbour) awaitTurn(size, share int64) error {
	for {
		turn := n.patiently(func(ctx context.Context) error { return n.reading.Acquire(ctx, share) }) == nil
		err := n.patiently(func(ctx context.Context) error { return n.exchange.AwaitRoom(ctx, size) })
		if err = cmp.Or(err, context.Cause(n.conn.Context())); err != nil && turn {
			n.reading.Release(share)
		}
		if err != nil || turn {
			return err
		}
	}
}

func (n *neighbour) patiently(wait func(context.Context) error) error {
	ctx, cancel := context.WithTimeout(n.conn.Context(), dtn7.Patience)
	defer cancel()
	return wait(ctx)
}

// crcRoom is what can follow a payload: its CRC, and the bundle's end.
const crcRoom = 6

// renewCredit closes our half of a stream, which lets dtnd open another, when there is room for one.
func (n *neighbour) renewCredit(contact context.Context, stream *quic.Stream) {
	n.waiting.Lock()
	defer n.waiting.Unlock()
	if n.exchange.AwaitRoom(contact, 0) == nil && contact.Err() == nil {
		_ = stream.Close() // it fails only if the stream is over anyway
	}
}
