// SPDX-License-Identifier: GPL-3.0-or-later

package record

import (
	"encoding/binary"
	"errors"
)

// ErrMalformed reports a record that ends before its fields do.
var ErrMalformed = errors.New("malformed record")

// Key returns a prefix followed by numbers, encoded so that keys sort as the numbers do.
func Key(prefix string, numbers ...uint64) []byte {
	key := append(make([]byte, 0, len(prefix)+8*len(numbers)), prefix...)
	for _, n := range numbers {
		key = binary.BigEndian.AppendUint64(key, n)
	}
	return key
}

// KeyNumbers returns the numbers that follow a prefix in a key.
func KeyNumbers(key []byte, prefix string) (numbers []uint64) {
	for rest := key[len(prefix):]; len(rest) >= 8; rest = rest[8:] {
		numbers = append(numbers, binary.BigEndian.Uint64(rest))
	}
	return numbers
}

// Writer is a record under construction.
type Writer []byte

// Uint appends numbers.
func (w *Writer) Uint(values ...uint64) {
	for _, v := range values {
		*w = binary.AppendUvarint(*w, v)
	}
}

// Int appends signed numbers.
func (w *Writer) Int(values ...int64) {
	for _, v := range values {
		*w = binary.AppendVarint(*w, v)
	}
}

// Bool appends flags.
func (w *Writer) Bool(values ...bool) {
	for _, v := range values {
		var octet byte
		if v {
			octet = 1
		}
		*w = append(*w, octet)
	}
}

// Bytes appends a string of bytes.
func (w *Writer) Bytes(b []byte) {
	w.Uint(uint64(len(b)))
	*w = append(*w, b...)
}

// Reader reads fields in the order that they were written. After a failure it yields zeros.
type Reader struct {
	rest   []byte
	failed bool
}

// Read starts at the first field of a record.
func Read(b []byte) Reader { return Reader{rest: b} }

// Uint reads a number.
func (r *Reader) Uint() uint64 {
	v, n := binary.Uvarint(r.rest)
	if n <= 0 {
		r.rest, r.failed = nil, true
		return 0
	}
	r.rest = r.rest[n:]
	return v
}

// Int reads a signed number.
func (r *Reader) Int() int64 {
	zigzag := r.Uint()
	return int64(zigzag>>1) ^ -int64(zigzag&1)
}

// Bool reads a flag.
func (r *Reader) Bool() bool { return r.Uint() != 0 }

// Count reads the number of items that follow, each of which takes at least one byte.
func (r *Reader) Count() int {
	n := r.Uint()
	if n > uint64(len(r.rest)) {
		r.rest, r.failed = nil, true
		return 0
	}
	return int(n)
}

// Bytes reads a string of bytes, without copying it.
func (r *Reader) Bytes() []byte {
	n := r.Count()
	b := r.rest[:n:n]
	r.rest = r.rest[n:]
	return b
}

// Rest returns what has not been read.
func (r *Reader) Rest() []byte { return r.rest }

// Err reports whether any read failed.
func (r *Reader) Err() error {
	if r.failed {
		return ErrMalformed
	}
	return nil
}
