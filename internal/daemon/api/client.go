// SPDX-License-Identifier: GPL-3.0-or-later

package api

import (
	"bytes"
	"cmp"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"net"
	"net/http"
	"net/url"
	"strconv"
	"strings"
	"time"

	"github.com/dtnd-ltp/dtnd-ltp/internal/daemon/status"
)

// ErrUnreachable marks a request that got no whole answer from the node.
var ErrUnreachable = errors.New("no answer from the node")

// Client talks to a node's API. It is safe for concurrent use.
type Client struct {
	base  string
	token string
	http  *http.Client
}

// NewClient returns a client for an address, which is host:port or a URL. It never uses a proxy.
// A password in the URL stands for the token, and is kept out of errors.
func NewClient(address, token string) *Client {
	scheme, rest, found := strings.Cut(address, "://")
	if !found {
		scheme, rest = "http", address
	}
	if at := strings.LastIndexByte(rest, '@'); at >= 0 {
		_, password, _ := strings.Cut(rest[:at], ":")
		if unescaped, err := url.PathUnescape(password); err == nil {
			password = unescaped
		}
		rest, token = rest[at+1:], cmp.Or(token, password)
	}
	return &Client{base: scheme + "://" + strings.TrimSuffix(rest, "/"), token: strings.TrimSpace(token), http: &http.Client{Transport: &http.Transport{
		DialContext:           (&net.Dialer{Timeout: 10 * time.Second}).DialContext,
		MaxIdleConnsPerHost:   16,
		ExpectContinueTimeout: time.Second,
		WriteBufferSize:       64 << 10,
		ReadBufferSize:        64 << 10,
	}}}
}

// Close ends the client's connections, and so its hold on bundles that it has not released.
func (c *Client) Close() { c.http.CloseIdleConnections() }

// Refusal is an error that the node answered with.
type Refusal struct {
	Status  int
	Message string
}

func (r *Refusal) Error() string { return r.Message }

func (c *Client) request(ctx context.Context, method, path string, query url.Values, body io.Reader) (*http.Request, error) {
	request, err := http.NewRequestWithContext(ctx, method, c.base+"/api/v1/"+path+"?"+query.Encode(), body)
	if err == nil && c.token != "" {
		request.Header.Set("Authorization", "Bearer "+c.token)
	}
	return request, err
}

// do returns the response if it is a success, and then the caller closes its body.
func (c *Client) do(request *http.Request) (*http.Response, error) {
	response, err := c.http.Do(request)
	if err != nil {
		return nil, c.unreachable(request.Context(), errors.Unwrap(err))
	}
	if response.StatusCode/100 == 2 {
		return response, nil
	}
	defer closeBody(response)
	var f failure
	if json.NewDecoder(io.LimitReader(response.Body, 64<<10)).Decode(&f) != nil || f.Error == "" {
		f.Error = fmt.Sprintf("%s answered %s: is it a dtnd-ltp node?", c.base, response.Status)
	}
	return nil, &Refusal{response.StatusCode, f.Error}
}

func (c *Client) unreachable(ctx context.Context, cause error) error {
	if ctx.Err() != nil {
		return ctx.Err()
	}
	if local, ok := errors.AsType[*PayloadError](cause); ok {
		return local
	}
	return fmt.Errorf("%w at %s: %w", ErrUnreachable, c.base, cause)
}

// closeBody reads on a little first, so that the connection can be used again.
func closeBody(response *http.Response) {
	_, _ = io.CopyN(io.Discard, response.Body, 4096)
	_ = response.Body.Close()
}

func call[Answer any](ctx context.Context, c *Client, method, path string, query url.Values, body []byte) (answer Answer, _ error) {
	request, err := c.request(ctx, method, path, query, bytes.NewReader(body))
	if err != nil {
		return answer, err
	}
	response, err := c.do(request)
	if err != nil {
		return answer, err
	}
	defer closeBody(response)
	if err := json.NewDecoder(response.Body).Decode(&answer); err != nil {
		return answer, c.unreachable(ctx, err)
	}
	return answer, nil
}

// Status describes the node, with up to some of its sessions.
func (c *Client) Status(ctx context.Context, sessions int) (status.Document, error) {
	return call[status.Document](ctx, c, http.MethodGet, "status", url.Values{"sessions": {strconv.Itoa(sessions)}}, nil)
}

// Cue overrides the plan for a link.
func (c *Client) Cue(ctx context.Context, cue Cue) error {
	_, err := call[done](ctx, c, http.MethodPost, "cue", nil, encode(cue))
	return err
}

// Ping measures the round trip from the node to a peer.
func (c *Client) Ping(ctx context.Context, peer uint64) (time.Duration, error) {
	answer, err := call[pingResponse](ctx, c, http.MethodPost, "ping", nil, encode(pingRequest{peer}))
	return time.Duration(answer.RoundTripSeconds * float64(time.Second)), err
}

// Cancel cancels a session. With discard, its bundles are not retried.
func (c *Client) Cancel(ctx context.Context, session string, discard bool) error {
	_, err := call[done](ctx, c, http.MethodPost, "cancel", nil, encode(cancelRequest{session, discard}))
	return err
}

// Reload has the node read its configuration again.
func (c *Client) Reload(ctx context.Context) error {
	_, err := call[done](ctx, c, http.MethodPost, "reload", nil, nil)
	return err
}
