// SPDX-License-Identifier: GPL-3.0-or-later

package live

import (
	"bufio"
	"context"
	"io"
	"net"
	"sync"
	"time"

	"github.com/dtnd-ltp/dtnd-ltp/internal/tcpcl"
)

const (
	// linger is how long the other end has to close in its turn.
	linger = time.Second
	// longestSilence ends a session that has no keep-alives.
	longestSilence = 10 * time.Minute
	// readBuffer is small, so that most of a large segment goes straight to where it stays.
	readBuffer = 16 << 10
)

// connection is a TCP connection, from its negotiation to its close.
type connection struct {
	host     *Host
	settings *Settings
	socket   net.Conn
	stream   net.Conn // the socket, or TLS on it
	reader   *bufio.Reader
	silence  time.Duration // the longest wait for input, once the session is established

	peer    tcpcl.Peer
	terms   tcpcl.Terms
	session *tcpcl.Session
	carried bool // a transfer has come to its end

	ctx    context.Context // until the session is closed
	hangUp context.CancelFunc
}

func (h *Host) newConnection(socket net.Conn) *connection {
	c := &connection{host: h, settings: h.settings.Load(), socket: socket, stream: socket}
	c.terms.Remote = socket.RemoteAddr().String()
	c.reader = bufio.NewReaderSize(c, readBuffer)
	c.ctx, c.hangUp = context.WithCancel(h.alive)
	context.AfterFunc(c.ctx, func() {
		if h.alive.Err() != nil {
			c.cut()
		} else {
			time.AfterFunc(linger, c.cut)
		}
	})
	return c
}

// Read times only the waits for input, and so not those in which we hold the peer back.
func (c *connection) Read(p []byte) (int, error) {
	if c.silence > 0 {
		_ = c.socket.SetReadDeadline(time.Now().Add(c.silence)) // if it is closed, the read says so
	}
	return c.stream.Read(p)
}

// run returns when the session and the connection are closed.
func (c *connection) run() {
	if c.silence = 2 * c.terms.Keepalive; c.silence == 0 { // RFC 9174 5.1.1
		c.silence = longestSilence
	}
	var writing sync.WaitGroup
	writing.Go(func() {
		err := c.write()
		c.host.do(func(now time.Time) { c.session.Close(now, err) })
		c.hangUp()
		c.shut()
	})
	c.read()
	writing.Wait()
	c.drain()
}

// shut sends TLS's closure alert and then a FIN.
func (c *connection) shut() {
	for _, layer := range [...]net.Conn{c.stream, c.socket} {
		if half, ok := layer.(interface{ CloseWrite() error }); ok {
			_ = half.CloseWrite() // the other end may have gone
		}
	}
}

// drain reads to the end before it closes, since unread input would cause a reset (RFC 9174 4.1).
func (c *connection) drain() {
	_ = c.socket.SetReadDeadline(time.Now().Add(linger))
	_, _ = io.Copy(io.Discard, c.socket)
	c.cut()
}

func (c *connection) cut() { _ = c.socket.Close() } // whoever uses it reports that
