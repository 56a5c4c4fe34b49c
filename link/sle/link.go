// SPDX-License-Identifier: GPL-3.0-or-later

package sle

import (
	"context"
	"fmt"
	"net"
	"sync"

	"github.com/dtnd-ltp/dtnd-ltp/internal/sle/pdu"
	"github.com/dtnd-ltp/dtnd-ltp/link"
)

// Link carries segments to and from one spacecraft.
type Link struct {
	forward *forward
	back    *back
	cues    *cues

	closed  <-chan struct{}
	close   func()
	running sync.WaitGroup
}

var _ link.Supervised = (*Link)(nil)

// Open returns a link to the spacecraft whose engine ID is peer. It fails only
// for a bad configuration: the link binds to both services in the background,
// and binds again, with back-off, whenever it loses one.
func Open(peer uint64, config Config) (*Link, error) {
	if err := config.Validate(); err != nil {
		return nil, err
	}
	config = config.withDefaults()
	ctx, cancel := context.WithCancel(context.Background())
	l := &Link{cues: newCues(), closed: ctx.Done(), close: cancel}
	log := config.Logger.WithField("peer", peer)
	rafLog, cltuLog := log.WithField("service", "RAF"), log.WithField("service", "CLTU")
	l.back = newBack(peer, config, l.cues, l.closed, rafLog)
	l.forward = newForward(config, l.cues, cltuLog)

	for _, u := range []*user{
		{config: config, kind: pdu.RAF, where: config.RAF, service: l.back, state: l.back.state, log: rafLog},
		{config: config, kind: pdu.CLTU, where: config.CLTU, service: l.forward, state: l.forward.state, log: cltuLog},
	} {
		l.running.Go(func() { u.run(ctx) })
	}
	return l, nil
}

// Supervise implements [link.Supervised]. The observer is called from a
// goroutine of its own, never from within Send, and not after Close returns.
func (l *Link) Supervise(observer link.Observer) {
	l.running.Go(func() { l.cues.report(observer, l.closed) })
}

// Send hands segments to the station, whatever their Peer, and blocks while its
// buffer is full. Segments given while the forward service is down are lost.
func (l *Link) Send(trains []link.Train) error {
	var first error
	lost, all := 0, 0
	for _, train := range trains {
		for segment := range train.Segments() {
			all++
			if err := l.forward.send(segment); err != nil {
				if lost++; first == nil {
					first = err
				}
			}
		}
	}
	select {
	case <-l.closed:
		return net.ErrClosed
	default:
	}
	if first != nil {
		return fmt.Errorf("sle: lost %d of %d segments: %w", lost, all, first)
	}
	return nil
}

// Receive returns the segments out of the station's next batch of frames.
func (l *Link) Receive() ([]link.Train, error) {
	select {
	case b := <-l.back.batches:
		return b.trains, b.err
	case <-l.closed:
		return nil, net.ErrClosed
	}
}

// Close stops and unbinds both services, and gives up on a station that does
// not answer within a few seconds. CLTUs not yet radiated are discarded.
func (l *Link) Close() error {
	l.close()
	l.running.Wait()
	return nil
}
