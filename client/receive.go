// SPDX-License-Identifier: GPL-3.0-or-later

package client

import (
	"bufio"
	"context"
	"errors"
	"fmt"
	"io"
	"net/http"
	"net/url"
	"strconv"
	"time"

	"github.com/dtnd-ltp/dtnd-ltp/internal/apiwire"
	"github.com/dtnd-ltp/dtnd-ltp/internal/bundle"
)

// longPoll is how long one request waits when the call has no limit.
const longPoll = 30 * time.Second

// ReceiveOptions say what one call of [Client.Receive] takes. The zero value waits for one bundle.
type ReceiveOptions struct {
	// Max is the most bundles to take. The default is one, and a larger batch is much faster.
	Max int
	// Wait is how long to wait for the first. If it is zero, only the context
	// ends the wait. If it is negative, the call takes only what is there.
	Wait time.Duration
}

// Handle names a received bundle at its endpoint. It is the same if the bundle comes again.
type Handle uint64

// Delivery is a bundle that has arrived for an endpoint.
type Delivery struct {
	// Handle is what [Client.Release] takes.
	Handle Handle
	// Source is the endpoint that sent it.
	Source string
	// Created is when it was made, or the zero time if its source had no clock.
	Created time.Time
	// Sequence tells apart the bundles that a source made at the same time.
	Sequence uint64
	// Size is the length of the payload.
	Size int64
	// Encrypted says that the payload is BPSec ciphertext (RFC 9172), which the node does not decrypt.
	Encrypted bool
	// Payload streams from the node. It may be read until the handler returns, and need not be.
	Payload io.Reader
}

// ID returns the bundle's ID: the one that its sender was given, and that "dtnd-ltp bundles show" takes.
func (d Delivery) ID() string {
	return fmt.Sprintf("%s-%d-%d", d.Source, bundle.TimeOf(d.Created), d.Sequence)
}

// Receive waits for bundles for an endpoint of the node, and calls handle for
// each in turn, oldest first. It returns after one batch, with nil if
// [ReceiveOptions.Wait] passes with none, and with the first error of handle.
//
// The bundles stay at the node until they are given to [Client.Release]. Until then
// no other receiver gets them, unless the connection that fetched them ends, as it
// does at [Client.Close]. That includes those of the batch that follow an error of handle.
func (c *Client) Receive(ctx context.Context, endpoint string, options ReceiveOptions, handle func(Delivery) error) error {
	wait := max(options.Wait, 0)
	if options.Wait == 0 {
		wait = longPoll
	}
	query := url.Values{"endpoint": {endpoint}, "wait": {wait.String()}, "flags": {"true"}}
	if options.Max != 0 {
		query.Set("max", strconv.Itoa(options.Max))
	}
	ctx, cancel := c.caller.Bind(ctx)
	defer cancel()
	for {
		if found, err := c.poll(ctx, query, handle); found || err != nil || options.Wait != 0 {
			return err
		}
	}
}

func (c *Client) poll(ctx context.Context, query url.Values, handle func(Delivery) error) (found bool, _ error) {
	request, err := c.caller.Request(ctx, http.MethodPost, "receive", query, nil)
	if err != nil {
		return false, err
	}
	request.Header.Set("Accept", apiwire.SequenceType)
	response, err := c.caller.Do(request) //nolint:bodyclose // CloseBody does
	if err != nil {
		return false, err
	}
	defer apiwire.CloseBody(response)
	if response.StatusCode == http.StatusNoContent {
		return false, nil
	}
	if kind := response.Header.Get("Content-Type"); kind != apiwire.SequenceType {
		return false, fmt.Errorf("%s answered with %q, and not %s: is it a dtnd-ltp node?", c.caller.URL, kind, apiwire.SequenceType)
	}
	body, release := apiwire.ReadAhead(response.Body)
	defer release()
	return true, c.deliver(ctx, body, handle)
}

func (c *Client) deliver(ctx context.Context, body *bufio.Reader, handle func(Delivery) error) error {
	payload := &remoteReader{ctx: ctx, caller: c.caller}
	defer func() { payload.content = apiwire.Content{} }() // the buffer goes on to other calls
	for label := (apiwire.Label{}); ; {
		another, err := apiwire.More(body)
		if another {
			err = label.Read(body)
		}
		if err != nil {
			return c.caller.Blame(ctx, err)
		}
		if !another {
			return nil
		}
		payload.content = apiwire.Content{R: body, Left: label.Size}
		d := Delivery{Handle: Handle(label.Handle), Source: label.Source, Sequence: label.Sequence, Size: label.Size, Encrypted: label.Encrypted, Payload: payload}
		if label.Created != 0 {
			d.Created = label.Created.Time()
		}
		if err := handle(d); err != nil {
			return err
		}
		if err := payload.content.Skip(); err != nil {
			return c.caller.Blame(ctx, err)
		}
	}
}

var errStale = errors.New("a payload cannot be read after its handler has returned")

// remoteReader blames the node for a payload that cannot be read.
type remoteReader struct {
	content apiwire.Content
	ctx     context.Context
	caller  *apiwire.Caller
}

func (r *remoteReader) Read(p []byte) (int, error) {
	if r.content.R == nil {
		return 0, errStale
	}
	n, err := r.content.Read(p)
	if err != nil && !errors.Is(err, io.EOF) {
		err = r.caller.Blame(r.ctx, err)
	}
	return n, err
}

// Release has the node forget bundles of an endpoint that have been taken over,
// and returns once that is durable. A handle that it does not know is no error,
// so a call that failed may be repeated.
func (c *Client) Release(ctx context.Context, endpoint string, handles ...Handle) error {
	request := apiwire.ReleaseRequest{Handles: make([]apiwire.Handle, len(handles))}
	for i, handle := range handles {
		request.Handles[i] = apiwire.Handle(handle)
	}
	_, err := apiwire.Call[apiwire.ReleaseResponse](ctx, c.caller, http.MethodPost, "release", url.Values{"endpoint": {endpoint}}, request)
	return err
}
