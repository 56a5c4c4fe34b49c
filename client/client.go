// SPDX-License-Identifier: GPL-3.0-or-later

package client

import (
	"time"

	"github.com/dtnd-ltp/dtnd-ltp/internal/apiwire"
)

// Errors of every call, for errors.Is.
var (
	// ErrUnreachable says that no whole answer came. The node may have done what was asked.
	ErrUnreachable = apiwire.ErrUnreachable
	// ErrClosed says that [Client.Close] came before the call, or ended it.
	ErrClosed = apiwire.ErrClosed
)

// RefusedError is a node's answer that it will not do what was asked.
type RefusedError struct {
	// StatusCode is the HTTP status. 503 says that the node is busy or stopping, and may agree later.
	StatusCode int
	// Message names the cause, for people.
	Message string
}

func (e *RefusedError) Error() string { return e.Message }

// Options configure a client. The zero value suits a node that asks for no token.
type Options struct {
	// Token is the content of the file that the node's agents.rest.token_file names.
	Token string
	// StartWait is how long a call tries again while the connection is refused, as it is by a node
	// that is still starting. Nothing has been sent by then, so nothing is doubled. Zero tries once.
	StartWait time.Duration
}

// Client talks to one node. It is safe for concurrent use, and outlasts the node's restarts.
type Client struct{ caller *apiwire.Caller }

// New returns a client for the node at an address, which is host:port, a URL, a port
// of this host, or empty for 127.0.0.1:8080. A password in the URL stands for the token, and is
// kept out of errors. The client connects when it is first used, and never through a proxy.
func New(address string, options Options) *Client {
	return &Client{apiwire.NewCaller(address, options.Token, options.StartWait, func(status int, message string) error {
		return &RefusedError{StatusCode: status, Message: message}
	})}
}

// Close ends the client's calls and connections. Bundles that it has sent go on,
// and those that it has received but not released are offered to the next receiver.
func (c *Client) Close() { c.caller.Close() }
