// SPDX-License-Identifier: GPL-3.0-or-later

package apiwire

import (
	"bufio"
	"io"
	"sync"
)

// bufferSize makes system calls few, and still fits the processor's cache.
const bufferSize = 256 << 10

var (
	readers = sync.Pool{New: func() any { return bufio.NewReaderSize(nil, bufferSize) }}
	writers = sync.Pool{New: func() any { return bufio.NewWriterSize(nil, bufferSize) }}
)

// ReadAhead returns r with a buffer, which must not be used after release.
func ReadAhead(r io.Reader) (_ *bufio.Reader, release func()) {
	buffered := readers.Get().(*bufio.Reader)
	buffered.Reset(r)
	return buffered, func() {
		buffered.Reset(nil)
		readers.Put(buffered)
	}
}

// WriteBuffered gives write a buffer, which it flushes if write succeeds.
func WriteBuffered(w io.Writer, write func(*bufio.Writer) error) error {
	buffered := writers.Get().(*bufio.Writer)
	buffered.Reset(struct{ io.Writer }{w}) // a ReadFrom method would be used in place of the buffer
	defer func() {
		buffered.Reset(nil)
		writers.Put(buffered)
	}()
	if err := write(buffered); err != nil {
		return err
	}
	return buffered.Flush()
}
