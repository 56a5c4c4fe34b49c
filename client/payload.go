// SPDX-License-Identifier: GPL-3.0-or-later

package client

import (
	"bufio"
	"bytes"
	"errors"
	"io"

	"github.com/dtn7/cboring"

	"github.com/dtnd-ltp/dtnd-ltp/internal/apiwire"
	"github.com/dtnd-ltp/dtnd-ltp/internal/base/cborhead"
)

var (
	errResized = errors.New("its size changed while it was read")
	errUnsized = errors.New("a payload of unknown size must be sent alone")
)

// Payload is the content of a bundle to send. The zero value is empty.
type Payload struct {
	bytes  []byte
	reader io.Reader // nil if it is in memory
	size   int64
}

// FromBytes returns b as a payload, without copying it. It may be sent many times.
func FromBytes(b []byte) Payload { return Payload{bytes: b, size: int64(len(b))} }

// FromReader returns a payload that is streamed from r, and so need not fit in memory.
// It is not sent unless r ends after exactly size bytes. If the size is not
// known, give -1: r is then read to its end, and the payload must be sent alone.
func FromReader(r io.Reader, size int64) Payload { return Payload{reader: r, size: size} }

func (p Payload) open(index int) payloadReader {
	if p.reader == nil {
		p.reader = bytes.NewReader(p.bytes)
	}
	return payloadReader{source: p.reader, size: p.size, index: index}
}

// PayloadError is a failure to read one of the payloads given to [Client.Send], which then sends none.
type PayloadError struct {
	// Index is its place among them, from zero.
	Index int
	Err   error
}

func (e *PayloadError) Error() string { return e.Err.Error() }

func (e *PayloadError) Unwrap() error { return e.Err }

// payloadReader keeps a payload's failure from being blamed on the node. It holds back the last
// bytes of one that has grown, since the node would take a body of the stated size as whole.
type payloadReader struct {
	source io.Reader
	size   int64
	index  int
	read   int64
	ended  bool
	probe  [1]byte
}

func (r *payloadReader) Read(p []byte) (n int, err error) {
	if r.ended {
		return 0, io.EOF
	}
	if r.size >= 0 {
		p = p[:min(int64(len(p)), r.size-r.read)]
	}
	if len(p) > 0 {
		n, err = r.source.Read(p)
	}
	if r.read += int64(n); r.read == r.size && err == nil {
		err = r.checkEnd()
	}
	switch r.ended = errors.Is(err, io.EOF); {
	case r.ended && r.read < r.size:
		return 0, r.failure(errResized)
	case err != nil && !r.ended:
		return 0, r.failure(err)
	}
	return n, err
}

func (r *payloadReader) failure(err error) error {
	return apiwire.LocalError{Err: &PayloadError{Index: r.index, Err: err}}
}

// checkEnd returns io.EOF if the payload has no more.
func (r *payloadReader) checkEnd() error {
	if _, err := io.ReadFull(r.source, r.probe[:]); err != nil {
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
	err = apiwire.WriteBuffered(w, func(buffered *bufio.Writer) (err error) {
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
	s.current = s.payloads[s.started].open(s.started)
	if s.current.size < 0 {
		return s.current.failure(errUnsized)
	}
	s.started++
	s.head.Reset()
	s.head.Write(cborhead.Append(s.head.AvailableBuffer(), cboring.ByteString, uint64(s.current.size)))
	return nil
}
