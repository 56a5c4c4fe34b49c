// SPDX-License-Identifier: GPL-3.0-or-later

package isp1

import (
	"errors"
	"io"
	"net"
	"syscall"
	"time"
)

// urgency tells where the octets of one read stand to TCP's urgent pointer.
type urgency uint8

const (
	notUrgent urgency = iota
	beforeUrgent
	atUrgent // the first octet read is the urgent one
)

// run moves octets between the socket and the machine until both are closed.
func (c *Conn) run() {
	read := make(chan struct{})
	go func() {
		defer close(read)
		c.readLoop()
	}()
	c.writeLoop()
	_ = c.tcp.Close() // an abort has closed it already
	<-read
	close(c.done)
}

func (c *Conn) readLoop() {
	if err := inlineUrgent(c.tcp); err != nil {
		c.handle(func() { c.failed(err) })
		return
	}
	chunk := make([]byte, 32<<10)
	var partial []byte
	for c.awaitRoom() {
		n, urgency, err := readMarked(c.tcp, chunk)
		c.handle(func() {
			switch {
			case err != nil:
				c.failed(err)
			case urgency == notUrgent:
				partial = c.dispatch(append(partial, chunk[:n]...))
			case urgency == beforeUrgent:
				c.machine.urgentPending()
			default:
				c.machine.urgentPending()
				c.machine.urgentReceived(Diagnostic(chunk[0]))
			}
		})
	}
}

// dispatch gives the machine the whole messages in b and returns what is left.
func (c *Conn) dispatch(b []byte) []byte {
	rest := b
	for len(rest) > 0 {
		if s := c.machine.state; s != starting && s != transferring {
			c.machine.received(message{kind: kindInvalid}) // any data counts, framed or not
			return nil
		}
		m, after, ok := cutMessage(rest, c.machine.config.MaxPDUSize)
		if !ok {
			break
		}
		c.machine.received(m)
		rest = after
	}
	if len(rest) == len(b) {
		return b
	}
	return append(b[:0], rest...)
}

// awaitRoom reports whether to read on.
func (c *Conn) awaitRoom() bool {
	c.mu.Lock()
	defer c.mu.Unlock()
	for c.stalled() {
		c.changed.Wait()
	}
	return c.machine.state != closed
}

func (c *Conn) stalled() bool {
	return c.machine.state == transferring && c.inboxSize > queueLimit
}

func (c *Conn) writeLoop() {
	var batch []byte
	c.mu.Lock()
	defer c.mu.Unlock()
	for {
		switch {
		case c.urgent != nil:
			octet := c.urgent
			c.urgent = nil
			_ = c.tcp.SetWriteDeadline(time.Now().Add(c.machine.config.CloseTimeout))
			c.write(func() error { return writeUrgent(c.tcp, octet) })
		case len(c.outbox) > 0:
			batch, c.outbox = c.outbox, batch[:0]
			c.write(func() error {
				_, err := c.tcp.Write(batch)
				return err
			})
		case c.machine.state == closed:
			return
		default:
			c.changed.Wait()
		}
	}
}

// write runs op without the lock.
func (c *Conn) write(op func() error) {
	c.changed.Broadcast()
	c.mu.Unlock()
	err := op()
	c.mu.Lock()
	if interrupted := c.urgent != nil; err != nil && !interrupted {
		c.failed(err)
		c.changed.Broadcast()
	}
}

// failed turns an error from the socket into the machine's event.
func (c *Conn) failed(err error) {
	switch {
	case errors.Is(err, io.EOF):
		c.machine.tcpDisconnected()
	case errors.Is(err, syscall.ECONNRESET), errors.Is(err, syscall.EPIPE):
		c.machine.fail(UnexpectedDisconnect, err)
	default:
		c.machine.fail(TMLOtherReason, err)
	}
}

// abortTCP is TCP-ABORT: the peer sees a reset.
func abortTCP(tcp *net.TCPConn) {
	_ = tcp.SetLinger(0)
	_ = tcp.Close()
}
