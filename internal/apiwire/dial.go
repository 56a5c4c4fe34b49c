// SPDX-License-Identifier: GPL-3.0-or-later

package apiwire

import (
	"context"
	"errors"
	"fmt"
	"net"
	"syscall"
	"time"
)

const (
	dialTimeout = 10 * time.Second
	redialAfter = 25 * time.Millisecond
	// windowsRefused is WSAECONNREFUSED, which package syscall does not take for ECONNREFUSED.
	windowsRefused = syscall.Errno(10061)
)

// dialer gives a node that has just been started the time to listen.
type dialer struct{ startWait time.Duration }

func (d dialer) dial(ctx context.Context, network, address string) (net.Conn, error) {
	for deadline := time.Now().Add(d.startWait); ; {
		conn, err := (&net.Dialer{Timeout: dialTimeout}).DialContext(ctx, network, address)
		if !errors.Is(err, syscall.ECONNREFUSED) && !errors.Is(err, windowsRefused) {
			return conn, err
		}
		if !time.Now().Before(deadline) {
			return nil, fmt.Errorf("%w; does it run, and is that its agents.rest.address?", err)
		}
		select {
		case <-ctx.Done():
			return nil, ctx.Err()
		case <-time.After(redialAfter):
		}
	}
}
