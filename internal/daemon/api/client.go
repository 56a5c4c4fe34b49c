// SPDX-License-Identifier: GPL-3.0-or-later

package api

import (
	"context"
	"net/http"
	"net/url"
	"strconv"
	"time"

	"github.com/dtnd-ltp/dtnd-ltp/client"
	"github.com/dtnd-ltp/dtnd-ltp/internal/apiwire"
	"github.com/dtnd-ltp/dtnd-ltp/internal/daemon/status"
)

// Client is the public client, with the operator's calls added. It is safe for concurrent use.
type Client struct {
	*client.Client
	caller *apiwire.Caller
}

// NewClient returns a client for an address, as [client.New] does.
func NewClient(address, token string) *Client {
	return NewClientWith(address, client.Options{Token: token})
}

// NewClientWith is [NewClient] with all the options.
func NewClientWith(address string, options client.Options) *Client {
	return &Client{
		client.New(address, options),
		apiwire.NewCaller(address, options.Token, options.StartWait, func(status int, message string) error {
			return &client.RefusedError{StatusCode: status, Message: message}
		}),
	}
}

// Close ends the client's connections.
func (c *Client) Close() {
	c.Client.Close()
	c.caller.Close()
}

// Status describes the node, with up to some of its sessions.
func (c *Client) Status(ctx context.Context, sessions int) (status.Document, error) {
	return apiwire.Call[status.Document](ctx, c.caller, http.MethodGet, "status", url.Values{"sessions": {strconv.Itoa(sessions)}}, nil)
}

// Cue overrides the plan for a link.
func (c *Client) Cue(ctx context.Context, cue Cue) error {
	_, err := apiwire.Call[done](ctx, c.caller, http.MethodPost, "cue", nil, cue)
	return err
}

// Ping measures the round trip from the node to a peer.
func (c *Client) Ping(ctx context.Context, peer uint64) (time.Duration, error) {
	answer, err := apiwire.Call[pingResponse](ctx, c.caller, http.MethodPost, "ping", nil, pingRequest{peer})
	return time.Duration(answer.RoundTripSeconds * float64(time.Second)), err
}

// Cancel cancels a session. With discard, its bundles are not retried.
func (c *Client) Cancel(ctx context.Context, session string, discard bool) error {
	_, err := apiwire.Call[done](ctx, c.caller, http.MethodPost, "cancel", nil, cancelRequest{session, discard})
	return err
}

// Reload has the node read its configuration again, and returns its warnings.
func (c *Client) Reload(ctx context.Context) ([]string, error) {
	answer, err := apiwire.Call[reloadResponse](ctx, c.caller, http.MethodPost, "reload", nil, nil)
	return answer.Warnings, err
}
