// SPDX-License-Identifier: GPL-3.0-or-later

package isp1

import (
	"errors"
	"net"
	"sync"
	"time"
)

const (
	// maxStarting bounds the connections that Accept has not returned yet.
	maxStarting = 64
	// acceptPause follows a failure to accept, as when descriptors run out.
	acceptPause = 100 * time.Millisecond
)

// Listener accepts associations as their responder.
type Listener struct {
	tcp      *net.TCPListener
	config   Config
	accepted chan *Conn
	closed   chan struct{}
	once     sync.Once
	running  sync.WaitGroup
}

// Listen starts to listen at a TCP address.
func Listen(address string, config Config) (*Listener, error) {
	config, err := config.withDefaults()
	if err != nil {
		return nil, err
	}
	tcp, err := net.Listen("tcp", address)
	if err != nil {
		return nil, err
	}
	l := &Listener{
		tcp:      tcp.(*net.TCPListener),
		config:   config,
		accepted: make(chan *Conn),
		closed:   make(chan struct{}),
	}
	l.running.Go(l.run)
	return l, nil
}

// Accept waits for a connection that has sent an acceptable context message.
// Its only error is net.ErrClosed.
func (l *Listener) Accept() (*Conn, error) {
	select {
	case c := <-l.accepted:
		return c, nil
	case <-l.closed:
		return nil, net.ErrClosed
	}
}

// Addr returns the address listened at.
func (l *Listener) Addr() net.Addr { return l.tcp.Addr() }

// Close stops listening. Associations that Accept has returned go on.
func (l *Listener) Close() error {
	l.once.Do(func() { close(l.closed) })
	err := l.tcp.Close()
	l.running.Wait()
	return err
}

func (l *Listener) run() {
	slots := make(chan struct{}, maxStarting)
	for {
		slots <- struct{}{} // closing frees every slot
		tcp, err := l.tcp.AcceptTCP()
		if errors.Is(err, net.ErrClosed) {
			return
		}
		if err != nil {
			<-slots
			time.Sleep(acceptPause)
			continue
		}
		l.running.Go(func() {
			l.establish(tcp)
			<-slots
		})
	}
}

func (l *Listener) establish(tcp *net.TCPConn) {
	c := newConn(l.config, false)
	c.tcp = tcp
	c.handle(c.machine.open)
	go c.run()
	select {
	case <-c.ready:
	case <-c.done:
	case <-l.closed:
	}
	select {
	case <-c.ready:
		select {
		case l.accepted <- c:
			return
		case <-l.closed:
		}
	default:
	}
	c.Reset()
	<-c.done
}
