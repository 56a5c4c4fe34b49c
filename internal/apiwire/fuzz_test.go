// SPDX-License-Identifier: GPL-3.0-or-later

package apiwire

import (
	"bytes"
	"errors"
	"io"
	"math"
	"strconv"
	"testing"
	"testing/iotest"

	"github.com/dtn7/cboring"
	"github.com/stretchr/testify/require"

	"github.com/dtnd-ltp/dtnd-ltp/internal/bundle"
)

type fuzzItem struct {
	label   Label
	payload string
}

// readItems reads a sequence as the node reads bare payloads, or as a client reads labelled ones.
// Of each it takes at most some bytes, and skips the rest.
func readItems(r io.Reader, labelled bool, most int64) (items []fuzzItem, _ error) {
	body, release := ReadAhead(r)
	defer release()
	for label := (Label{}); ; {
		another, err := More(body)
		if !another {
			return items, err
		}
		if labelled {
			err = label.Read(body)
		} else {
			label.Size, err = ReadSize(body)
		}
		if err != nil {
			return items, err
		}
		content := Content{R: body, Left: label.Size}
		payload, err := io.ReadAll(io.LimitReader(&content, most))
		if err := errors.Join(err, content.Skip()); err != nil {
			return items, err
		}
		items = append(items, fuzzItem{label, string(payload)})
	}
}

// reference reads the same with cboring, which shares no code with the reader.
type reference struct {
	*bytes.Reader
	failed bool
}

func (r *reference) head(major cboring.MajorType) uint64 {
	n, err := cboring.ReadExpectMajors(major, r)
	r.failed = r.failed || err != nil
	return n
}

func (r *reference) text(major cboring.MajorType, most int) string {
	size := r.head(major)
	if r.failed = r.failed || size > uint64(min(r.Len(), most)); r.failed {
		return ""
	}
	b := make([]byte, size)
	_, _ = r.Read(b)
	return string(b)
}

func (r *reference) items(labelled bool) (items []fuzzItem) {
	for r.Len() > 0 {
		var item fuzzItem
		if l := &item.label; labelled {
			count, digits := r.head(cboring.Array), r.text(cboring.TextString, 16)
			handle, err := strconv.ParseUint(digits, 16, 64)
			r.failed = r.failed || count != 5 || len(digits) != 16 || err != nil
			l.Handle, l.Source = Handle(handle), r.text(cboring.TextString, bufferSize)
			l.Created, l.Sequence = bundle.Time(r.head(cboring.UInt)), r.head(cboring.UInt)
		}
		if item.payload = r.text(cboring.ByteString, math.MaxInt); r.failed {
			break
		}
		item.label.Size = int64(len(item.payload))
		items = append(items, item)
	}
	return items
}

// FuzzSequence wants the same items as another decoder finds, however the bytes arrive,
// and never a clean end for a body that is malformed or was cut short.
func FuzzSequence(f *testing.F) {
	first := Label{Handle: 0xabc, Source: "ipn:1.1", Created: 1 << 40, Sequence: 300, Size: 3}
	second := Label{Handle: math.MaxUint64, Source: "dtn://moon/küche"}
	f.Add(second.Append(append(first.Append(nil), "one"...)), uint8(1))
	for _, seed := range []string{
		"", "\x43one\x40\x58\x01a\x5b\x00\x00\x00\x00\x00\x00\x00\x02ab", "\x41a\x5f\x41b\xff", "\x41a\x59\x01", "\x5c",
		"\x5b\xff\xff\xff\xff\xff\xff\xff\xff", "\x85\x700123456789ABCDEF\x7a\x7f\xff\xff\xffsource",
	} {
		f.Add([]byte(seed), uint8(0))
	}
	f.Fuzz(func(t *testing.T, wire []byte, taken uint8) {
		for _, labelled := range []bool{false, true} {
			other := reference{Reader: bytes.NewReader(wire)}
			want := other.items(labelled)
			whole := func() io.Reader { return bytes.NewReader(wire) }
			for _, r := range []io.Reader{whole(), iotest.OneByteReader(whole()), iotest.DataErrReader(whole())} {
				got, err := readItems(r, labelled, math.MaxInt64)
				require.Equal(t, want, got)
				require.Equal(t, other.failed, err != nil, err)
				require.NotErrorIs(t, err, io.EOF)
			}
			got, err := readItems(io.MultiReader(whole(), iotest.ErrReader(io.ErrUnexpectedEOF)), labelled, int64(taken))
			require.Error(t, err, "a connection that breaks between two items is no end")
			for i := range want {
				want[i].payload = want[i].payload[:min(len(want[i].payload), int(taken))]
			}
			require.Equal(t, want, got)
		}
	})
}
