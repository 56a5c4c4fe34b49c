// SPDX-License-Identifier: GPL-3.0-or-later

package apiwire

import (
	"bufio"
	"encoding/binary"
	"encoding/hex"
	"errors"
	"fmt"
	"io"
	"math"

	"github.com/dtn7/cboring"

	"github.com/dtnd-ltp/dtnd-ltp/internal/base/cborhead"
	"github.com/dtnd-ltp/dtnd-ltp/internal/bundle"
)

// SequenceType is a CBOR sequence (RFC 8742). Each payload's length comes
// first, so unlike in a multipart body nothing has to search it for its end.
const SequenceType = "application/cbor-seq"

const (
	// labelItems is the length of the array that holds a received payload, unless it has flags too.
	labelItems = 5
	// flagEncrypted is the only flag so far.
	flagEncrypted = 1
)

// Handle names a received bundle at its endpoint.
type Handle uint64

const handleDigits = 16

// Append adds the handle as text.
func (h Handle) Append(text []byte) []byte {
	return hex.AppendEncode(text, binary.BigEndian.AppendUint64(make([]byte, 0, 8), uint64(h)))
}

// MarshalText implements encoding.TextMarshaler.
func (h Handle) MarshalText() ([]byte, error) { return h.Append(nil), nil }

// UnmarshalText implements encoding.TextUnmarshaler.
func (h *Handle) UnmarshalText(text []byte) error {
	var raw [8]byte
	if len(text) == handleDigits {
		if _, err := hex.Decode(raw[:], text); err == nil {
			*h = Handle(binary.BigEndian.Uint64(raw[:]))
			return nil
		}
	}
	return fmt.Errorf("%.40q is not a bundle's handle", string(text))
}

// Label describes a received payload.
type Label struct {
	Handle   Handle
	Source   string
	Created  bundle.Time
	Sequence uint64
	Size     int64
	// Encrypted says that the payload is BPSec ciphertext. It adds an item, for which a client has to ask.
	Encrypted bool
}

// Append adds all of an item but its payload's bytes.
func (l *Label) Append(b []byte) []byte {
	items := uint64(labelItems)
	if l.Encrypted {
		items++
	}
	b = cborhead.Append(b, cboring.Array, items)
	b = l.Handle.Append(cborhead.Append(b, cboring.TextString, handleDigits))
	b = append(cborhead.Append(b, cboring.TextString, uint64(len(l.Source))), l.Source...)
	b = cborhead.Append(b, cboring.UInt, uint64(l.Created))
	b = cborhead.Append(b, cboring.UInt, l.Sequence)
	if l.Encrypted {
		b = cborhead.Append(b, cboring.UInt, flagEncrypted)
	}
	return cborhead.Append(b, cboring.ByteString, uint64(l.Size))
}

// Read replaces the label with the next.
func (l *Label) Read(r *bufio.Reader) error {
	items := itemReader{r: r}
	count := items.head(cboring.Array)
	if items.err == nil && count != labelItems && count != labelItems+1 {
		return fmt.Errorf("an array of %d items stands for a payload", count)
	}
	if handle := items.text(); items.err == nil {
		items.err = l.Handle.UnmarshalText(handle)
	}
	if source := items.text(); string(source) != l.Source { // it is mostly the same, and then takes no allocation
		l.Source = string(source)
	}
	l.Created, l.Sequence = bundle.Time(items.head(cboring.UInt)), items.head(cboring.UInt)
	l.Encrypted = count > labelItems && items.head(cboring.UInt)&flagEncrypted != 0
	l.Size = items.size()
	return items.err
}

// ReadSize reads the head of a byte string.
func ReadSize(r *bufio.Reader) (int64, error) {
	item := itemReader{r: r}
	size := item.size()
	return size, item.err
}

// itemReader reads within an item. It keeps its first error and yields zeros after it.
type itemReader struct {
	r   *bufio.Reader
	err error
}

func (i *itemReader) head(major cboring.MajorType) (n uint64) {
	if i.err == nil {
		n, i.err = cborhead.Read(i.r, major)
		i.err = cutShort(i.err)
	}
	return n
}

// size reads the head of a byte string.
func (i *itemReader) size() int64 { return int64(min(i.head(cboring.ByteString), math.MaxInt64)) }

// text returns a string that lasts until the next read.
func (i *itemReader) text() (text []byte) {
	if length := i.head(cboring.TextString); i.err == nil {
		text, i.err = i.r.Peek(int(min(length, bufferSize+1)))
		i.err = cutShort(i.err)
		_, _ = i.r.Discard(len(text)) // they are in the buffer
	}
	return text
}

// More reports whether a sequence has another item.
func More(r *bufio.Reader) (bool, error) {
	_, err := r.Peek(1)
	if err == io.EOF { // a wrapped EOF is a body that was cut short
		return false, nil
	}
	return err == nil, err
}

func cutShort(err error) error {
	if err != nil && errors.Is(err, io.EOF) {
		return io.ErrUnexpectedEOF
	}
	return err
}

// Content reads the bytes of a string, and ends cleanly only after all of them.
type Content struct {
	R    *bufio.Reader
	Left int64
}

// Skip passes over what has not been read.
func (c *Content) Skip() error {
	for c.Left > 0 {
		n, err := c.R.Discard(int(min(c.Left, bufferSize)))
		if c.Left -= int64(n); err != nil {
			return cutShort(err)
		}
	}
	return nil
}

func (c *Content) Read(p []byte) (int, error) {
	if c.Left == 0 {
		return 0, io.EOF
	}
	n, err := c.R.Read(p[:min(int64(len(p)), c.Left)])
	if c.Left -= int64(n); c.Left == 0 && errors.Is(err, io.EOF) {
		return n, nil
	}
	return n, cutShort(err)
}
