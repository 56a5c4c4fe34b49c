// SPDX-License-Identifier: GPL-3.0-or-later

package store

import (
	"errors"
	"fmt"
	"io"
	"slices"

	"github.com/dtnd-ltp/dtnd-ltp/internal/base/rope"
)

// spoolThreshold is the size above which data goes straight to a file of its own.
const spoolThreshold = 1 << 20

// Spool is data that was read from a stream without holding it in memory.
type Spool struct {
	// Data may be put in records until the spool is released.
	Data rope.Rope
	file uint64
}

// Memory returns how much of the data is not in a file.
func (s Spool) Memory() int64 {
	if s.file != 0 {
		return 0
	}
	return s.Data.Len()
}

// Spool reads r to its end. sizeHint, if positive, is the expected length; it
// only saves copying. Spool may be called from any goroutine. Even when it
// fails, its result must be given to [Store.Release].
func (s *Store) Spool(r io.Reader, sizeHint int64) (Spool, error) {
	var head rope.Builder
	for !s.Persistent() || head.Len() <= spoolThreshold {
		size := max(head.Len(), pageSize)
		if sizeHint >= head.Len() && sizeHint > 0 {
			size = sizeHint - head.Len() + 1 // the extra byte finds the end
		}
		piece := make([]byte, min(size, spoolThreshold/4))
		n, err := fill(r, piece)
		if n < len(piece)/2 {
			piece = slices.Clone(piece[:n])
		}
		head.Append(rope.Of(piece[:n]))
		if err != nil {
			return Spool{Data: head.Rope()}, ignoreEOF(err)
		}
	}
	a, err := s.files.create(false)
	if err != nil {
		return Spool{}, s.errSpool(err)
	}
	data, err := s.spill(a, io.MultiReader(io.NewSectionReader(head.Rope(), 0, head.Len()), r))
	if closeErr := a.file.Close(); err == nil && closeErr != nil {
		err = s.errSpool(closeErr)
	}
	if err != nil {
		_ = s.medium.Remove(a.id) // at once, in case the disk is full; Release tries again
	}
	return Spool{Data: data, file: a.id}, err
}

func (s *Store) spill(a *appender, r io.Reader) (rope.Rope, error) {
	var data rope.Builder
	piece := make([]byte, chunkSize)
	for {
		if data.Len()%bufferSize == 0 && s.medium.Room() < bufferSize {
			return rope.Rope{}, errFull(s.medium)
		}
		n, readErr := fill(r, piece)
		if err := ignoreEOF(readErr); err != nil {
			return rope.Rope{}, err
		}
		p, err := a.append(piece[:n])
		if err == nil && readErr != nil {
			err = a.sync()
		}
		if err != nil {
			return rope.Rope{}, s.errSpool(err)
		}
		data.AppendPart(rope.Part{Source: &chunk{place: p, cache: s.cache, committed: true}, Len: n})
		if readErr != nil {
			return data.Rope(), nil
		}
	}
}

func (s *Store) errSpool(err error) error {
	return fmt.Errorf("%w: writing to %v: %w", ErrUnavailable, s.medium, err)
}

// Release frees a spool's data, unless records refer to it.
func (s *Store) Release(spool Spool) {
	if spool.file != 0 {
		s.staged.unpin = append(s.staged.unpin, spool.file)
		s.wanted = true
	}
}

// fill is io.ReadFull, but keeps the end of a stream apart from a stream that was cut short.
func fill(r io.Reader, p []byte) (n int, err error) {
	for n < len(p) && err == nil {
		var read int
		read, err = r.Read(p[n:])
		n += read
	}
	return n, err
}

func ignoreEOF(err error) error {
	if errors.Is(err, io.EOF) {
		return nil
	}
	return err
}
