// SPDX-License-Identifier: GPL-3.0-or-later

package bench

import (
	"context"
	"errors"
	"math"
	"math/rand/v2"
	"net"
	"time"

	"github.com/dtnd-ltp/dtnd-ltp/link"
	"github.com/dtnd-ltp/dtnd-ltp/link/udp"
)

// udpPath is the link alone, with no protocol: the ceiling. Each datagram that arrives counts as a bundle.
type udpPath struct {
	order
	*udp.Link
}

func openSocket(o order) (*udp.Link, error) {
	local, remote := o.ends()
	socket, err := udp.Listen(o.Addresses[local], udp.Options{NoOffload: o.NoOffload})
	if err != nil {
		return nil, err
	}
	if err := socket.SetPeer(uint64(remote+1), o.Addresses[remote]); err != nil {
		return nil, errors.Join(err, socket.Close())
	}
	return socket, nil
}

func openUDP(o order) (path, error) {
	socket, err := openSocket(o)
	return udpPath{o, socket}, err
}

// send reports no count, since nothing says what was lost.
func (p udpPath) send(ctx context.Context, until time.Time) (tally, error) {
	const largest = 65507
	train := link.Train{Peer: 2, Bytes: randomPayload(min(64, largest/p.SegmentSize) * p.SegmentSize), SegmentSize: p.SegmentSize}
	for trains := []link.Train{train, train, train, train}; time.Now().Before(until) && ctx.Err() == nil; {
		if err := p.Send(trains); err != nil {
			return tally{}, err
		}
	}
	return tally{}, nil
}

func (p udpPath) receive(ctx context.Context, a *arrivals) error {
	defer context.AfterFunc(ctx, func() { _ = p.Close() })() // closing again reports any failure
	for {
		trains, err := p.Receive()
		if errors.Is(err, net.ErrClosed) {
			return err
		}
		a.mu.Lock()
		for _, train := range trains {
			a.tally.Bundles += int64(len(train.Bytes) / p.SegmentSize)
			a.tally.Bytes += int64(len(train.Bytes))
		}
		a.tally.At = time.Now()
		a.mu.Unlock()
	}
}

// lossy drops received segments at random. A relay would take one of the cores that are being measured.
type lossy struct {
	link.Link
	loss   float64
	random *rand.Rand
	spared int // the segments before the next loss
	kept   []link.Train
}

func openLossy(o order) (link.Link, error) {
	socket, err := openSocket(o)
	local, _ := o.ends()
	l := &lossy{Link: socket, loss: o.Loss, random: rand.New(rand.NewPCG(1, uint64(local)))}
	l.draw()
	return l, err
}

func (l *lossy) draw() { l.spared = int(math.Log1p(-l.random.Float64()) / math.Log1p(-l.loss)) }

func (l *lossy) Receive() ([]link.Train, error) {
	trains, err := l.Link.Receive()
	l.kept = l.kept[:0]
	for _, train := range trains {
		if train.SegmentSize == 0 {
			train.SegmentSize = max(1, len(train.Bytes))
		}
		for rest := train.Bytes; len(rest) > 0; {
			count := (len(rest) + train.SegmentSize - 1) / train.SegmentSize
			end := min(len(rest), min(count, l.spared)*train.SegmentSize)
			if train.Bytes = rest[:end]; end > 0 {
				l.kept = append(l.kept, train)
			}
			if l.spared >= count {
				l.spared -= count
				break
			}
			rest = rest[min(len(rest), end+train.SegmentSize):]
			l.draw()
		}
	}
	return l.kept, err
}
