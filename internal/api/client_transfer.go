// SPDX-License-Identifier: GPL-3.0-or-later

package api

import (
	"bufio"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"mime"
	"mime/multipart"
	"net/http"
	"net/textproto"
	"net/url"
	"strconv"
	"time"

	"github.com/dtnd-ltp/dtnd-ltp/internal/bundle"
)

// largeBody is the size from which the node is asked first whether it will take a body.
const largeBody = 1 << 20

// Payload is the content of a bundle to send. Size is negative if it is not known.
type Payload struct {
	io.Reader
	Size int64
}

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
	if len(payloads) == 1 {
		p := payloads[0]
		request.Header.Set("Content-Type", "application/octet-stream")
		if p.Size < 0 || p.Size >= largeBody {
			request.Header.Set("Expect", "100-continue")
		}
		if p.Size != 0 {
			request.Body, request.ContentLength = io.NopCloser(localReader{p.Reader}), p.Size
		}
		return
	}
	reader, writer := io.Pipe()
	buffered := bufio.NewWriterSize(writer, 64<<10)
	parts := multipart.NewWriter(buffered)
	request.Header.Set("Content-Type", "multipart/mixed; boundary="+parts.Boundary())
	request.Body = reader
	go func() { writer.CloseWithError(errors.Join(writeParts(parts, payloads), buffered.Flush())) }()
}

func writeParts(parts *multipart.Writer, payloads []Payload) error {
	buffer := make([]byte, 32<<10)
	for _, p := range payloads {
		part, err := parts.CreatePart(textproto.MIMEHeader{"Content-Length": {strconv.FormatInt(p.Size, 10)}})
		if err == nil {
			_, err = io.CopyBuffer(part, localReader{p.Reader}, buffer)
		}
		if err != nil {
			return err
		}
	}
	return parts.Close()
}

// localReader keeps a payload's failure from being blamed on the node.
type localReader struct{ io.Reader }

func (r localReader) Read(p []byte) (int, error) {
	n, err := r.Reader.Read(p)
	if err != nil && !errors.Is(err, io.EOF) {
		err = localError{err}
	}
	return n, err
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

// Received is a bundle's payload, which may be read until the handler returns.
type Received struct {
	Payload
	// Handle names the bundle for [Client.Release].
	Handle   uint64
	Source   string
	Created  bundle.Time
	Sequence uint64
}

// Receive waits a while for bundles for an endpoint, and gives up to limit of
// them to a handler. They stay at the node until they are released.
func (c *Client) Receive(ctx context.Context, endpoint string, limit int, wait time.Duration, handle func(Received) error) error {
	query := url.Values{"endpoint": {endpoint}, "max": {strconv.Itoa(limit)}, "wait": {wait.String()}}
	request, err := c.request(ctx, http.MethodPost, "receive", query, nil)
	if err != nil {
		return err
	}
	response, err := c.do(request)
	if err != nil {
		return err
	}
	defer closeBody(response)
	if response.StatusCode == http.StatusNoContent {
		return nil
	}
	_, parameters, _ := mime.ParseMediaType(response.Header.Get("Content-Type")) // without a boundary the reader fails
	body, release := readAhead(response.Body)
	defer release()
	for parts := multipart.NewReader(body, parameters["boundary"]); ; {
		part, err := parts.NextRawPart()
		if err == io.EOF { //nolint:errorlint // a wrapped EOF is an answer that was cut short
			return nil
		}
		var received Received
		if err == nil {
			received, err = describe(part.Header)
		}
		if err != nil {
			return c.unreachable(ctx, err)
		}
		received.Reader = &remoteReader{ctx: ctx, client: c, part: part, left: received.Size}
		if err := handle(received); err != nil {
			return err
		}
	}
}

func describe(header textproto.MIMEHeader) (r Received, err error) {
	number := func(key string, base, bits int) uint64 {
		n, parseErr := strconv.ParseUint(header.Get(key), base, bits)
		err = errors.Join(err, parseErr)
		return n
	}
	r.Handle, r.Source, r.Size = number(headerHandle, 16, 64), header.Get(headerSource), int64(number("Content-Length", 10, 63))
	r.Created, r.Sequence = bundle.Time(number(headerCreated, 10, 64)), number(headerSequence, 10, 64)
	return r, err
}

// remoteReader ends cleanly only after the whole payload.
type remoteReader struct {
	ctx    context.Context
	client *Client
	part   io.Reader
	left   int64
}

// Read fills p if it can, since a multipart reader gives only 4 kB at a time.
func (r *remoteReader) Read(p []byte) (n int, err error) {
	for n < len(p) && err == nil {
		var read int
		read, err = r.part.Read(p[n:])
		n += read
	}
	r.left -= int64(n)
	switch {
	case errors.Is(err, io.EOF) && r.left != 0:
		err = r.client.unreachable(r.ctx, io.ErrUnexpectedEOF)
	case err != nil && !errors.Is(err, io.EOF):
		err = r.client.unreachable(r.ctx, err)
	}
	return n, err
}

// Release tells the node that bundles have been taken, so that it forgets them.
func (c *Client) Release(ctx context.Context, endpoint string, handles []uint64) error {
	var request releaseRequest
	for _, handle := range handles {
		request.Handles = append(request.Handles, formatHandle(handle))
	}
	_, err := call[releaseResponse](ctx, c, http.MethodPost, "release", url.Values{"endpoint": {endpoint}}, encode(request))
	return err
}
