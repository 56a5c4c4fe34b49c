// SPDX-License-Identifier: GPL-3.0-or-later

package isp1

import (
	"context"
	"errors"
	"net"
)

// Dial opens an association as its initiator. Given several addresses it tries
// all at once and keeps the first that answers (3.3.8). If none does, the error
// is an [*AbortError]. The context bounds only the connecting.
func Dial(ctx context.Context, config Config, addresses ...string) (*Conn, error) {
	config, err := config.withDefaults()
	if err != nil {
		return nil, err
	}
	if len(addresses) == 0 {
		return nil, errors.New("isp1: no address to connect to")
	}
	c := newConn(config, true)
	c.machine.open()
	if c.tcp, err = dialFirst(ctx, addresses); err != nil {
		diagnostic := TMLOtherReason
		if failure, ok := errors.AsType[net.Error](err); ok && failure.Timeout() {
			diagnostic = EstablishmentTimeout
		}
		c.machine.fail(diagnostic, err)
		return nil, c.err
	}
	c.handle(c.machine.tcpConnected)
	go c.run()
	return c, nil
}

func dialFirst(ctx context.Context, addresses []string) (*net.TCPConn, error) {
	ctx, cancel := context.WithCancel(ctx)
	defer cancel()
	type attempt struct {
		conn net.Conn
		err  error
	}
	attempts := make(chan attempt)
	for _, address := range addresses {
		go func() {
			conn, err := new(net.Dialer).DialContext(ctx, "tcp", address)
			attempts <- attempt{conn, err}
		}()
	}
	var first *net.TCPConn
	var errs []error
	for range addresses {
		switch a := <-attempts; {
		case a.err != nil:
			errs = append(errs, a.err)
		case first == nil:
			first = a.conn.(*net.TCPConn)
			cancel()
		default:
			abortTCP(a.conn.(*net.TCPConn))
		}
	}
	if first == nil {
		return nil, errors.Join(errs...)
	}
	return first, nil
}
