// SPDX-License-Identifier: GPL-3.0-or-later

package isp1

import (
	"net"
	"sync"
	"time"
)

// queueLimit is how many octets may wait in either direction before the side
// that adds to them is held back.
const queueLimit = 1 << 20

// Conn is one association. Its methods may be called from any goroutine.
type Conn struct {
	tcp   *net.TCPConn
	ready chan struct{} // closed on reaching data transfer
	done  chan struct{}

	mu      sync.Mutex
	changed sync.Cond
	machine machine
	timers  [timerCount]alarm
	err     error // what the higher layers are told once the inbox is empty

	inbox     [][]byte
	inboxSize int
	outbox    []byte
	urgent    []byte
}

type alarm struct {
	timer *time.Timer
	due   time.Time // zero while stopped
}

func newConn(config Config, initiator bool) *Conn {
	c := &Conn{ready: make(chan struct{}), done: make(chan struct{})}
	c.changed.L = &c.mu
	c.machine = machine{do: c, config: config, initiator: initiator}
	return c
}

// Send queues a PDU and keeps none of its bytes. It blocks while more than
// 1 MiB is waiting for the peer to read.
func (c *Conn) Send(pdu []byte) error {
	c.mu.Lock()
	defer c.mu.Unlock()
	for c.err == nil && (len(c.outbox) > queueLimit || !c.machine.send(pdu)) {
		c.changed.Wait()
	}
	c.changed.Broadcast()
	return c.err
}

// Receive returns the next PDU. Its errors are final: an [*AbortError], or
// net.ErrClosed once this side has ended the association.
func (c *Conn) Receive() ([]byte, error) {
	c.mu.Lock()
	defer c.mu.Unlock()
	for len(c.inbox) == 0 {
		if c.err != nil {
			return nil, c.err
		}
		c.changed.Wait()
	}
	pdu := c.inbox[0]
	c.inbox[0], c.inbox = nil, c.inbox[1:]
	c.inboxSize -= headerSize + len(pdu)
	c.changed.Broadcast()
	return pdu, nil
}

// Release ends the association in order (3.3.5), after the PDUs already
// queued. An initiator closes the connection; a responder waits, in the
// background, for the initiator to do so.
func (c *Conn) Release() { c.end(c.machine.release) }

// Abort ends the association by PEER-ABORT (3.3.6.1), and discards PDUs not yet sent.
func (c *Conn) Abort(d Diagnostic) { c.end(func() { c.machine.requestAbort(d) }) }

// Reset drops the connection at once (3.3.6.2), even during a release or an abort.
func (c *Conn) Reset() {
	c.end(func() {
		c.machine.reset()
		c.abort() // a released initiator may still be writing
	})
}

// Done is closed when the TCP connection is gone and nothing runs for it.
func (c *Conn) Done() <-chan struct{} { return c.done }

// RemoteAddr returns the peer's address.
func (c *Conn) RemoteAddr() net.Addr { return c.tcp.RemoteAddr() }

func (c *Conn) end(request func()) {
	c.handle(func() {
		if c.err == nil {
			c.err = net.ErrClosed
		}
		c.inbox, c.inboxSize = nil, 0
		request()
	})
}

// handle gives the machine an event.
func (c *Conn) handle(event func()) {
	c.mu.Lock()
	defer c.mu.Unlock()
	event()
	c.changed.Broadcast()
}
