// SPDX-License-Identifier: GPL-3.0-or-later

package apiwire

import (
	"bytes"
	"cmp"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"net/http"
	"net/url"
	"strings"
	"time"
)

// DefaultAddress is where a node listens unless it is told otherwise.
const DefaultAddress = "127.0.0.1:8080"

// NoRoute starts a node's answer to an unknown path. A caller asks only for known ones, so to it that means a wrong address.
const NoRoute = "this node has no route"

var (
	// ErrUnreachable marks a request that got no whole answer from the node.
	ErrUnreachable = errors.New("no answer from the node")
	// ErrClosed ends the requests of a closed caller.
	ErrClosed = errors.New("the client is closed")
)

// Caller makes requests of one node. It is safe for concurrent use.
type Caller struct {
	// URL is the node's, without a password, and so fit for an error.
	URL string

	token   string
	refusal func(status int, message string) error
	http    *http.Client
	open    context.Context
	close   context.CancelFunc
}

// NewCaller takes a port, host:port or a URL, in which a password stands for the token. It never uses a proxy.
// When the node refuses a request, refusal makes the error, so that its type can be a public one.
func NewCaller(address, token string, startWait time.Duration, refusal func(status int, message string) error) *Caller {
	scheme, rest, found := strings.Cut(address, "://")
	if !found {
		scheme, rest = "http", cmp.Or(address, DefaultAddress)
	}
	if at := strings.LastIndexByte(rest, '@'); at >= 0 {
		_, password, _ := strings.Cut(rest[:at], ":")
		if unescaped, err := url.PathUnescape(password); err == nil {
			password = unescaped
		}
		rest, token = rest[at+1:], cmp.Or(token, password)
	}
	rest = strings.TrimSuffix(rest, "/")
	if port := strings.TrimPrefix(rest, ":"); port != "" && strings.Trim(port, "0123456789") == "" {
		rest = "127.0.0.1:" + port
	}
	c := &Caller{URL: scheme + "://" + rest, token: strings.TrimSpace(token), refusal: refusal}
	c.open, c.close = context.WithCancel(context.Background())
	c.http = &http.Client{Transport: &http.Transport{
		DialContext:           dialer{startWait}.dial,
		MaxIdleConnsPerHost:   16,
		ExpectContinueTimeout: time.Second,
		WriteBufferSize:       64 << 10,
		ReadBufferSize:        64 << 10,
	}}
	return c
}

// Close ends the connections, and the requests whose context came from [Caller.Bind].
func (c *Caller) Close() {
	c.close()
	c.http.CloseIdleConnections()
}

// Bind returns a context that also ends when the caller is closed.
func (c *Caller) Bind(ctx context.Context) (context.Context, context.CancelFunc) {
	ctx, cancel := context.WithCancel(ctx)
	stop := context.AfterFunc(c.open, cancel)
	return ctx, func() {
		stop()
		cancel()
	}
}

// Request returns a request for a route under /api/v1/.
func (c *Caller) Request(ctx context.Context, method, route string, query url.Values, body io.Reader) (*http.Request, error) {
	if c.open.Err() != nil {
		return nil, ErrClosed
	}
	request, err := http.NewRequestWithContext(ctx, method, c.URL+"/api/v1/"+route+"?"+query.Encode(), body)
	if err == nil && c.token != "" {
		request.Header.Set("Authorization", "Bearer "+c.token)
	}
	return request, err
}

// LocalError is a failure of a request's body, for which the node is not to blame.
type LocalError struct{ Err error }

func (e LocalError) Error() string { return e.Err.Error() }

// Do returns the response if it is a success, and it must then be given to [CloseBody].
func (c *Caller) Do(request *http.Request) (*http.Response, error) {
	response, err := c.http.Do(request)
	if err != nil {
		return nil, c.Blame(request.Context(), errors.Unwrap(err))
	}
	if response.StatusCode/100 == 2 {
		return response, nil
	}
	defer CloseBody(response)
	var failure struct{ Error string }
	err = json.NewDecoder(io.LimitReader(response.Body, 64<<10)).Decode(&failure)
	if err != nil || failure.Error == "" || strings.HasPrefix(failure.Error, NoRoute) {
		failure.Error = fmt.Sprintf("%s answered %s: is it a dtnd-ltp node?", c.URL, response.Status)
	}
	return nil, c.refusal(response.StatusCode, failure.Error)
}

// Blame returns why an exchange broke off: the node, unless the cause is at this end.
func (c *Caller) Blame(ctx context.Context, cause error) error {
	switch local, isLocal := errors.AsType[LocalError](cause); {
	case c.open.Err() != nil:
		return ErrClosed
	case ctx.Err() != nil:
		return ctx.Err()
	case isLocal:
		return local.Err
	}
	return fmt.Errorf("%w at %s: %w", ErrUnreachable, c.URL, cause)
}

// CloseBody reads on a little first, so that the connection can be used again.
func CloseBody(response *http.Response) {
	_, _ = io.CopyN(io.Discard, response.Body, 4096)
	_ = response.Body.Close()
}

// Call makes a request whose answer is one JSON document, as its body is unless that is nil.
func Call[Answer any](ctx context.Context, c *Caller, method, route string, query url.Values, body any) (answer Answer, err error) {
	var encoded []byte
	if body != nil {
		if encoded, err = json.Marshal(body); err != nil {
			return answer, err
		}
	}
	ctx, cancel := c.Bind(ctx)
	defer cancel()
	request, err := c.Request(ctx, method, route, query, bytes.NewReader(encoded))
	if err != nil {
		return answer, err
	}
	response, err := c.Do(request)
	if err != nil {
		return answer, err
	}
	defer CloseBody(response)
	if err := json.NewDecoder(response.Body).Decode(&answer); err != nil {
		return answer, c.Blame(ctx, err)
	}
	return answer, nil
}
