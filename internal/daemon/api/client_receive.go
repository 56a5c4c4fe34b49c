// SPDX-License-Identifier: GPL-3.0-or-later

package api

import (
	"context"
	"errors"
	"fmt"
	"io"
	"net/http"
	"net/url"
	"strconv"
	"time"
)

// Received is a bundle's payload, which may be read until the handler returns.
type Received struct {
	io.Reader
	Label
}

// Receive waits a while for bundles for an endpoint, and gives up to limit of
// them to a handler. They stay at the node until they are released.
func (c *Client) Receive(ctx context.Context, endpoint string, limit int, wait time.Duration, handle func(Received) error) error {
	query := url.Values{"endpoint": {endpoint}, "max": {strconv.Itoa(limit)}, "wait": {wait.String()}}
	request, err := c.request(ctx, http.MethodPost, "receive", query, nil)
	if err != nil {
		return err
	}
	request.Header.Set("Accept", sequenceType)
	response, err := c.do(request)
	if err != nil {
		return err
	}
	defer closeBody(response)
	if kind := response.Header.Get("Content-Type"); response.StatusCode != http.StatusNoContent && kind != sequenceType {
		return fmt.Errorf("%s answered with %q, and not %s: is it a dtnd-ltp node?", c.base, kind, sequenceType)
	}
	body, release := readAhead(response.Body)
	defer release()
	payload := &remoteReader{ctx: ctx, client: c}
	for label := (Label{}); ; {
		another, err := more(body)
		if another {
			err = label.read(body)
		}
		if err != nil {
			return c.unreachable(ctx, err)
		}
		if !another {
			return nil
		}
		payload.content = content{body, label.Size}
		if err := handle(Received{payload, label}); err != nil {
			return err
		}
		if _, err := body.Discard(int(payload.left)); err != nil {
			return c.unreachable(ctx, cutShort(err))
		}
	}
}

// remoteReader blames the node for a payload that cannot be read.
type remoteReader struct {
	content
	ctx    context.Context
	client *Client
}

func (r *remoteReader) Read(p []byte) (int, error) {
	n, err := r.content.Read(p)
	if err != nil && !errors.Is(err, io.EOF) {
		err = r.client.unreachable(r.ctx, err)
	}
	return n, err
}

// Release tells the node that bundles have been taken, so that it forgets them.
func (c *Client) Release(ctx context.Context, endpoint string, handles []Handle) error {
	_, err := call[releaseResponse](ctx, c, http.MethodPost, "release", url.Values{"endpoint": {endpoint}}, encode(releaseRequest{handles}))
	return err
}
