// SPDX-License-Identifier: GPL-3.0-or-later

package relay

import (
	"cmp"
	"errors"
	"fmt"
	"io"
	"sync"

	"github.com/sirupsen/logrus"

	"github.com/dtnd-ltp/dtnd-ltp/internal/lab/emulator"
	"github.com/dtnd-ltp/dtnd-ltp/link/udp"
)

// DefaultMemory holds about 1.4 Gbit of full-size datagrams.
const DefaultMemory = 256 << 20

// Direction configures one way through the relay.
type Direction struct {
	// Listen is where the sending program sends to. The default is a free port on loopback.
	Listen string
	// To is where the receiving program listens. It may be left to [Lane.SetDestination].
	To         string
	Conditions emulator.Conditions
	// Schedule, if any, adds outages, limits the rate and overrides the delay.
	Schedule Schedule
}

// Config configures a relay.
type Config struct {
	Forward, Back Direction
	Seed          uint64
	// Memory limits the bytes that each direction holds. The default is [DefaultMemory].
	Memory int
	// Capture, if set, gets a pcap of the datagrams as they are delivered. The
	// programs appear as 192.0.2.1 and 192.0.2.2, on LTP's port.
	Capture io.Writer
	// Log, if set, is told of trouble, but not often.
	Log logrus.FieldLogger
}

// Relay is a running relay.
type Relay struct {
	Forward, Back *Lane

	capture *capture
	stop    chan struct{}
	running sync.WaitGroup
	close   func() error
}

// Start binds both sockets and relays until [Relay.Close].
func Start(config Config) (*Relay, error) {
	if config.Memory < 0 {
		return nil, fmt.Errorf("memory limit %d is negative", config.Memory)
	}
	r := &Relay{stop: make(chan struct{})}
	r.close = sync.OnceValue(r.shutDown)
	if err := r.open(config); err != nil {
		return nil, errors.Join(err, r.Close())
	}
	for _, l := range []*Lane{r.Forward, r.Back} {
		r.running.Go(l.admit)
		r.running.Go(func() { l.deliver(r.stop, r.capture) })
	}
	return r, nil
}

func (r *Relay) open(config Config) (err error) {
	if r.Forward, err = openLane(forward, config.Forward, config); err != nil {
		return err
	}
	if r.Back, err = openLane(back, config.Back, config); err != nil {
		return err
	}
	r.Forward.out, r.Back.out = r.Back.in, r.Forward.in
	for l, to := range map[*Lane]string{r.Forward: config.Forward.To, r.Back: config.Back.To} {
		if to != "" {
			err = errors.Join(err, l.SetDestination(to))
		}
	}
	if err == nil && config.Capture != nil {
		r.capture, err = newCapture(config.Capture)
	}
	return err
}

func openLane(way way, d Direction, config Config) (*Lane, error) {
	if err := d.Conditions.Validate(); err != nil {
		return nil, fmt.Errorf("%v: %w", way, err)
	}
	in, err := udp.Listen(cmp.Or(d.Listen, "127.0.0.1:0"), udp.Options{})
	if err != nil {
		return nil, fmt.Errorf("%v: %w", way, err)
	}
	return &Lane{
		way: way, in: in, log: config.Log, wake: make(chan struct{}, 1),
		medium: newMedium(d, 2*config.Seed+uint64(way), cmp.Or(config.Memory, DefaultMemory)),
	}, nil
}

// Close stops the relay, drops what is on its way, and reports whether the
// capture is complete. It may be called more than once.
func (r *Relay) Close() error { return r.close() }

func (r *Relay) shutDown() (err error) {
	close(r.stop)
	for _, l := range []*Lane{r.Forward, r.Back} {
		if l != nil {
			err = errors.Join(err, l.in.Close())
		}
	}
	r.running.Wait()
	if r.capture != nil {
		err = errors.Join(err, r.capture.err)
	}
	return err
}
