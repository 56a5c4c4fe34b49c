// SPDX-License-Identifier: GPL-3.0-or-later

package store

import (
	"hash/crc32"
	"sync"
	"unsafe"
)

const (
	// pageSize aligns every write, so that a torn one cannot reach committed data.
	pageSize = 4096
	// bufferSize is the most that one write carries.
	bufferSize = 1 << 20
)

var buffers = sync.Pool{New: func() any {
	raw := make([]byte, bufferSize+pageSize)
	skip := -uintptr(unsafe.Pointer(&raw[0])) % pageSize
	return (*[bufferSize]byte)(raw[skip:])
}}

// appender adds chunks to the end of one data file.
type appender struct {
	id      uint64
	file    File
	flushed int64 // where the buffer starts in the file
	buffer  *[bufferSize]byte
	filled  int
}

func (a *appender) size() int64 { return a.flushed + int64(a.filled) }

func (a *appender) append(b []byte) (place, error) {
	p := place{file: a.id, offset: a.size(), size: len(b), crc: crc32.Checksum(b, castagnoli)}
	if a.buffer == nil {
		a.buffer = buffers.Get().(*[bufferSize]byte)
	}
	for len(b) > 0 {
		n := copy(a.buffer[a.filled:], b)
		a.filled, b = a.filled+n, b[n:]
		if a.filled == bufferSize {
			if err := a.flush(); err != nil {
				return p, err
			}
		}
	}
	return p, nil
}

func (a *appender) flush() error {
	padded := a.buffer[:(a.filled+pageSize-1)/pageSize*pageSize]
	clear(padded[a.filled:])
	_, err := a.file.WriteAt(padded, a.flushed)
	a.flushed, a.filled = a.flushed+int64(len(padded)), 0
	return err
}

// sync makes all that was appended durable.
func (a *appender) sync() error {
	if a.buffer == nil {
		return nil
	}
	err := a.flush()
	buffers.Put(a.buffer)
	a.buffer = nil
	if err != nil {
		return err
	}
	return a.file.Sync()
}
