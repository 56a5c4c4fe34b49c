// SPDX-License-Identifier: GPL-3.0-or-later

package bridge

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"time"

	"github.com/quic-go/quic-go"

	"github.com/dtnd-ltp/dtnd-ltp/internal/bundle"
	"github.com/dtnd-ltp/dtnd-ltp/internal/driver"
	"github.com/dtnd-ltp/dtnd-ltp/internal/dtn7"
)

// courierIdle is how long a courier waits for more work. Each new connection has dtnd go through its whole store.
const courierIdle = 10 * time.Second

// door hands bundles to dtnd on their peer's connection. If that is closed, or
// has used up the 2,048 streams that dtnd allows for good, it uses a courier: a
// connection under dtnd's own ID, to which dtnd routes nothing. So a courier
// can be replaced at any time, and a contact's connection never has to be.
type door struct {
	*Bridge
	open context.Context // ends with the bridge
}

// Hand implements dtn7.Door.
func (d door) Hand(ctx context.Context, peer uint64, b *bundle.Bundle) (dtn7.Doubt, error) {
	if err := dtn7.Check(b, time.Now()); err != nil {
		return nil, err
	}
	conn, stream := d.openStream(peer)
	if stream == nil {
		if err := d.hireCourier(ctx); err != nil {
			return nil, err
		}
		if conn, stream = d.openStream(peer); stream == nil {
			return nil, errors.New("dtnd allows no stream on a new connection")
		}
	}
	if err := write(ctx, stream, b); err != nil {
		conn.End()
		return nil, err
	}
	return conn, nil
}

func (d door) openStream(peer uint64) (*connection, *quic.Stream) {
	d.mu.Lock()
	defer d.mu.Unlock()
	for _, conn := range []*connection{d.neighbours[peer], d.courier} {
		if conn == nil {
			continue
		}
		if stream, err := conn.OpenStream(); err == nil {
			conn.begin()
			return conn, stream
		}
	}
	return nil, nil
}

func write(ctx context.Context, stream *quic.Stream, b *bundle.Bundle) error {
	abandon := func() { stream.CancelWrite(codeTransfer) }
	defer context.AfterFunc(ctx, abandon)()
	_, err := b.Bytes().WriteTo(stream)
	if err == nil {
		err = stream.Close()
	}
	if err == nil {
		return nil
	}
	abandon()
	if refusal, ok := errors.AsType[*quic.StreamError](err); ok && refusal.Remote {
		return fmt.Errorf("%w: dtnd stopped reading it, and its log says why", dtn7.ErrRejected)
	}
	return err
}

func (d door) hireCourier(ctx context.Context) error {
	d.mu.Lock()
	as := cmp.Or(d.dtnd, dtn7.Present(d.parts.Node))
	d.mu.Unlock()
	conn, err := d.connect(ctx, as, noCredit)
	if err != nil {
		return err
	}
	d.mu.Lock()
	defer d.mu.Unlock()
	d.courier = conn
	d.running.Go(func() {
		for !d.dismiss(conn) {
			driver.Pause(d.open, keepAlive)
		}
		conn.leave()
	})
	return nil
}

// dismiss reports whether a courier is done with, and if so gives it no more work.
func (d door) dismiss(conn *connection) bool {
	d.mu.Lock()
	defer d.mu.Unlock()
	if d.courier == conn && (d.open.Err() != nil || time.Since(conn.idleSince()) > courierIdle) {
		d.courier = nil
	}
	return d.courier != conn
}
