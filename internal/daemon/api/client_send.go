// SPDX-License-Identifier: GPL-3.0-or-later

package api

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"net/http"
)

// largeBody is the size from which the node is asked first whether it will take a body.
const largeBody = 1 << 20

// Submission is bundles that the node has made durable. It must be closed.
type Submission struct {
	IDs      []string
	client   *Client
	response *http.Response
	decoder  *json.Decoder
}

// Send submits up to [MaxBatch] payloads, all or none.
func (c *Client) Send(ctx context.Context, options SendOptions, payloads ...Payload) (*Submission, error) {
	request, err := c.request(ctx, http.MethodPost, "send", options.query(), nil)
	if err != nil {
		return nil, err
	}
	setBody(request, payloads)
	response, err := c.do(request) //nolint:bodyclose // the submission owns it
	if err != nil {
		return nil, err
	}
	s := &Submission{client: c, response: response, decoder: json.NewDecoder(response.Body)}
	var result SendResult
	if err := s.decoder.Decode(&result); err != nil {
		s.Close()
		return nil, c.unreachable(ctx, err)
	}
	s.IDs = result.IDs
	return s, nil
}

func setBody(request *http.Request, payloads []Payload) {
	if len(payloads) != 1 {
		request.Header.Set("Content-Type", sequenceType)
		request.Body, request.ContentLength = io.NopCloser(&sequenceReader{payloads: payloads}), -1
		return
	}
	p := payloads[0]
	request.Header.Set("Content-Type", "application/octet-stream")
	if p.Size < 0 || p.Size >= largeBody {
		request.Header.Set("Expect", "100-continue")
	}
	if p.Size != 0 {
		request.Body, request.ContentLength = io.NopCloser(&payloadReader{Payload: p}), p.Size
	}
}

// Wait returns, for each bundle, why it failed or nil, once the next hop has
// acknowledged them. It needs [SendOptions.Wait].
func (s *Submission) Wait() ([]error, error) {
	var result SendResult
	if err := s.decoder.Decode(&result); err != nil {
		return nil, fmt.Errorf("the bundles are queued, but their fate is not known: %w", s.client.unreachable(s.response.Request.Context(), err))
	}
	outcomes := make([]error, len(s.IDs))
	for i, message := range result.Errors[:min(len(result.Errors), len(outcomes))] {
		if message != "" {
			outcomes[i] = errors.New(message)
		}
	}
	return outcomes, nil
}

// Close lets go of the connection.
func (s *Submission) Close() { _ = s.response.Body.Close() }
