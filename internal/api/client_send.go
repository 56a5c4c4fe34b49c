// SPDX-License-Identifier: GPL-3.0-or-later

package api

import (
	"bufio"
	"bytes"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"net/http"

	"github.com/dtn7/cboring"

	"github.com/dtnd-ltp/dtnd-ltp/internal/cborhead"
)

// largeBody is the size from which the node is asked first whether it will take a body.
const largeBody = 1 << 20

var errResized = errors.New("the payload's size changed while it was read")

// Payload is the content of a bundle to send. Size is negative if it is not known, and it must then be sent alone.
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
		request.Body, request.ContentLength = io.NopCloser(localReader{p.Reader}), p.Size
	}
}

// sequenceReader yields payloads as a CBOR sequence of byte strings.
type sequenceReader struct {
	payloads []Payload
	head     bytes.Buffer
	current  content
}

// WriteTo has net/http write large chunks.
func (s *sequenceReader) WriteTo(w io.Writer) (written int64, err error) {
	err = writeBuffered(w, func(buffered *bufio.Writer) (err error) {
		written, err = buffered.ReadFrom(s)
		return err
	})
	return written, err
}

func (s *sequenceReader) Read(p []byte) (int, error) {
	if s.head.Len() == 0 && s.current.left == 0 {
		if err := s.next(); err != nil {
			return 0, err
		}
	}
	if s.head.Len() > 0 {
		return s.head.Read(p)
	}
	n, err := s.current.Read(p)
	if errors.Is(err, io.ErrUnexpectedEOF) {
		err = errResized
	}
	if err != nil {
		err = localError{err}
	}
	return n, err
}

// next makes sure that the last payload has ended, and starts another.
func (s *sequenceReader) next() error {
	if s.current.r != nil {
		s.head.Grow(1)
		if n, _ := s.current.r.Read(s.head.AvailableBuffer()[:1]); n > 0 {
			return localError{errResized}
		}
	}
	if len(s.payloads) == 0 {
		return io.EOF
	}
	p := s.payloads[0]
	s.payloads, s.current = s.payloads[1:], content{p.Reader, p.Size}
	if p.Size < 0 {
		return localError{errors.New("a payload of unknown size must be sent alone")}
	}
	s.head.Write(cborhead.Append(s.head.AvailableBuffer(), cboring.ByteString, uint64(p.Size)))
	return nil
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
