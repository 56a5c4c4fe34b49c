// SPDX-License-Identifier: GPL-3.0-or-later

package driver

import (
	"errors"
	"net"
	"runtime"
	"slices"
	"time"

	"github.com/dtnd-ltp/dtnd-ltp/internal/base/throttle"
	"github.com/dtnd-ltp/dtnd-ltp/link"
)

// port is a link in use.
type port struct {
	driver *Driver
	key    link.Link // what the machine knows the link as
	link   link.Link
	wake   chan struct{}
	stop   chan struct{}

	sending bool // a goroutine is polling, or has been woken to
	rounds  uint64
}

// SetLinks starts the links that are new, and closes those that are no longer
// given. The keys are what the machine knows the links as.
func (d *Driver) SetLinks(links map[link.Link]link.Link) error {
	var started, stopped []*port
	err := d.Do(func(time.Time) {
		d.ports = slices.DeleteFunc(d.ports, func(p *port) bool {
			if links[p.key] != p.link {
				stopped = append(stopped, p)
			}
			return links[p.key] != p.link
		})
		for key, l := range links {
			if !slices.ContainsFunc(d.ports, func(p *port) bool { return p.key == key }) {
				p := &port{driver: d, key: key, link: l, wake: make(chan struct{}, 1), stop: make(chan struct{})}
				d.ports, started = append(d.ports, p), append(started, p)
				d.running.Add(2)
			}
		}
	})
	for _, p := range stopped {
		err = errors.Join(err, p.close())
	}
	for _, p := range started {
		if supervised, ok := p.link.(link.Supervised); ok {
			supervised.Supervise(p)
		}
		go p.receiveLoop()
		go p.sendLoop()
	}
	return err
}

func (p *port) close() error {
	close(p.stop)
	return p.link.Close()
}

// Carrier implements link.Observer.
func (p *port) Carrier(transmit, receive bool) {
	_ = p.driver.Do(func(now time.Time) { p.driver.machine.Carrier(now, p.key, transmit, receive) })
}

// Radiated implements link.Observer.
func (p *port) Radiated(count uint64) {
	_ = p.driver.Do(func(now time.Time) { p.driver.machine.Radiated(now, p.key, count) })
}

func (p *port) receiveLoop() {
	d := p.driver
	defer d.running.Done()
	var trains []link.Train
	var warnings throttle.Throttle
	deliver := func(now time.Time) {
		for _, train := range trains {
			d.machine.Receive(now, train)
		}
	}
	for {
		var err error
		trains, err = p.link.Receive()
		if len(trains) > 0 && d.Do(deliver) != nil {
			return
		}
		// A busy link never blocks. Those who were just woken should have the data while it is in the cache.
		runtime.Gosched()
		if errors.Is(err, net.ErrClosed) {
			p.reportEnd(err)
			return
		}
		if err == nil {
			continue
		}
		if total := d.linkDrops.Add(1); warnings.Allow(time.Now()) {
			d.log.WithError(err).WithField("total", total).Warn("The link dropped input")
		}
	}
}

// LinkDrops counts the reads in which a link dropped input, which the machine never saw.
func (d *Driver) LinkDrops() uint64 { return d.linkDrops.Load() }

// reportEnd takes a link that has closed by itself out of use.
func (p *port) reportEnd(err error) {
	select {
	case <-p.stop:
	default:
		p.driver.log.WithError(err).Error("The link has closed")
		p.Carrier(false, false)
	}
}

func (p *port) sendLoop() {
	d := p.driver
	defer d.running.Done()
	var trains []link.Train
	var warnings throttle.Throttle
	poll := func(now time.Time) {
		trains = d.machine.Poll(now, p.key)
		p.sending = len(trains) > 0
		p.rounds++
	}
	for {
		select {
		case <-p.wake:
		case <-p.stop:
			return
		}
		for d.Do(poll) == nil && len(trains) > 0 {
			err := p.link.Send(trains)
			if errors.Is(err, net.ErrClosed) {
				return
			}
			if err != nil && warnings.Allow(time.Now()) {
				d.log.WithError(err).Warn("The link could not send")
			}
		}
	}
}
