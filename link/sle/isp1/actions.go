// SPDX-License-Identifier: GPL-3.0-or-later

package isp1

import (
	"bytes"
	"time"
)

// The machine calls these methods with the connection's lock held. They ignore
// errors from the socket, which only say that it is closed already.

func (c *Conn) transmit(m message) {
	// Heartbeats must not pile up behind a peer that does not read.
	if m.kind != kindHeartbeat || len(c.outbox) == 0 {
		c.outbox = m.append(c.outbox)
	}
}

func (c *Conn) transmitUrgent(d Diagnostic) {
	c.outbox, c.urgent = nil, []byte{byte(d)}
	_ = c.tcp.SetWriteDeadline(time.Unix(1, 0)) // interrupts a write in progress
}

// disconnect leaves it to the writer to close, after what is still queued.
func (c *Conn) disconnect() {
	_ = c.tcp.SetWriteDeadline(time.Now().Add(c.machine.config.CloseTimeout))
}

func (c *Conn) abort() {
	c.outbox, c.urgent = nil, nil
	if c.tcp != nil {
		abortTCP(c.tcp)
	}
}

func (c *Conn) start(t timer, d time.Duration) {
	a := &c.timers[t]
	a.due = time.Now().Add(d)
	if a.timer == nil {
		a.timer = time.AfterFunc(d, func() { c.handle(func() { c.ring(t) }) })
	} else {
		a.timer.Reset(d)
	}
}

func (c *Conn) stop(t timer) {
	if a := &c.timers[t]; a.timer != nil {
		a.timer.Stop()
		a.due = time.Time{}
	}
}

func (c *Conn) ring(t timer) {
	switch due := c.timers[t].due; {
	case due.IsZero() || time.Now().Before(due):
		// It was stopped or restarted while this call waited for the lock.
	case t == hbr && c.stalled():
		c.machine.restartHBR() // the silence is of our own making
	default:
		c.machine.expired(t)
	}
}

func (c *Conn) connected() { close(c.ready) }

func (c *Conn) deliver(pdu []byte) {
	c.inbox = append(c.inbox, bytes.Clone(pdu))
	c.inboxSize += headerSize + len(pdu)
}

func (c *Conn) aborted(err *AbortError) {
	if c.err == nil {
		c.err = err
	}
}
