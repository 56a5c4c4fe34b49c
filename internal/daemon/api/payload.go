// SPDX-License-Identifier: GPL-3.0-or-later

package api

import (
	"bufio"
	"bytes"
	"errors"
	"io"

	"github.com/dtn7/cboring"

	"github.com/dtnd-ltp/dtnd-ltp/internal/base/cborhead"
)

var (
	errResized = errors.New("its size changed while it was read")
	errUnsized = errors.New("a payload of unknown size must be sent alone")
)

// Payload is the content of a bundle to send. Size is negative if it is not known, and it must then be sent alone.
type Payload struct {
	io.Reader
	Size int64
}

// PayloadError is a failure to read one of the payloads given to [Client.Send], which then sends none.
type PayloadError struct {
	Index int
	Err   error
}

func (e *PayloadError) Error() string { return e.Err.Error() }

func (e *PayloadError) Unwrap() error { return e.Err }

// payloadReader keeps a payload's failure from being blamed on the node. It holds back the last
// bytes of one that has grown, since the node would take a body of the stated size as whole.
type payloadReader struct {
	Payload
	index int
	read  int64
	ended bool
	probe [1]byte
}

func (r *payloadReader) Read(p []byte) (n int, err error) {
	if r.ended {
		return 0, io.EOF
	}
	if r.Size >= 0 {
		p = p[:min(int64(len(p)), r.Size-r.read)]
	}
	if len(p) > 0 {
		n, err = r.Reader.Read(p)
	}
	if r.read += int64(n); r.read == r.Size && err == nil {
		err = r.checkEnd()
	}
	switch r.ended = errors.Is(err, io.EOF); {
	case r.ended && r.read < r.Size:
		return 0, &PayloadError{r.index, errResized}
	case err != nil && !r.ended:
		return 0, &PayloadError{r.index, err}
	}
	return n, err
}

// checkEnd returns io.EOF if the payload has no more.
func (r *payloadReader) checkEnd() error {
	if _, err := io.ReadFull(r.Reader, r.probe[:]); err != nil {
		return err
	}
	return errResized
}

// sequenceReader yields payloads as a CBOR sequence of byte strings.
type sequenceReader struct {
	payloads []Payload
	started  int
	head     bytes.Buffer
	current  payloadReader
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
	if s.started > 0 && s.head.Len() == 0 {
		if n, err := s.current.Read(p); !errors.Is(err, io.EOF) {
			return n, err
		} else if n > 0 {
			return n, nil
		}
	}
	if s.head.Len() == 0 {
		if err := s.next(); err != nil {
			return 0, err
		}
	}
	return s.head.Read(p)
}

func (s *sequenceReader) next() error {
	if s.started == len(s.payloads) {
		return io.EOF
	}
	s.current = payloadReader{Payload: s.payloads[s.started], index: s.started}
	if s.current.Size < 0 {
		return &PayloadError{s.started, errUnsized}
	}
	s.started++
	s.head.Reset()
	s.head.Write(cborhead.Append(s.head.AvailableBuffer(), cboring.ByteString, uint64(s.current.Size)))
	return nil
}
