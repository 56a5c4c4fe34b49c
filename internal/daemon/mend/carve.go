// SPDX-License-Identifier: GPL-3.0-or-later

package mend

import (
	"bytes"
	"context"
	"encoding/binary"
	"slices"
	"time"

	"github.com/dtn7/cboring"

	"github.com/dtnd-ltp/dtnd-ltp/internal/adapter"
	"github.com/dtnd-ltp/dtnd-ltp/internal/base/rope"
	"github.com/dtnd-ltp/dtnd-ltp/internal/bundle"
	"github.com/dtnd-ltp/dtnd-ltp/internal/store"
)

const (
	// maxHead bounds the search for the payload of a bundle that this node has made.
	maxHead = 4 << 10
	// tailSize is what follows that payload: a CRC-32C in a byte string, and the break code.
	tailSize = 6
)

// selfChecked reports whether a parsed bundle has a CRC on every block, and all fit.
func selfChecked(b *bundle.Bundle) bool {
	unchecked := func(k bundle.Block) bool { return k.CRC == bundle.NoCRC }
	return b.CRC != bundle.NoCRC && !slices.ContainsFunc(b.Blocks, unchecked) && b.Verify() == nil
}

// carver finds bundles in the data files without the index, which alone said where they start.
type carver struct {
	files  []store.DataFile
	spools map[store.DataFile]rope.Rope // those that were tried as a payload
	parsed bundle.Bundle
}

// carve visits the bundles that lie in one piece, or that have their payload in a file of its own.
func carve(ctx context.Context, remains *store.Remains, visit func(item) error) error {
	files, err := remains.DataFiles()
	if err != nil {
		return err
	}
	c := carver{files: files, spools: map[store.DataFile]rope.Rope{}}
	for _, file := range files {
		data, err := file.AsItIs()
		if err != nil {
			return err
		}
		for at := opening(data, 0); at < data.Len() && ctx.Err() == nil; {
			found, taken := c.bundleAt(data.Slice(at, data.Len()))
			if found.Len() > 0 {
				queue, entry := adapter.Unrouted(&c.parsed, time.Now())
				if err := visit(item{entry, queue, found, c.parsed.Name(), "found in " + file.String()}); err != nil {
					return err
				}
			}
			at = opening(data, at+taken)
		}
		if err := ctx.Err(); err != nil {
			return err
		}
	}
	return nil
}

// opening returns the next offset at which a bundle may start whose primary block has a CRC, or else the end of the data.
func opening(data rope.Rope, from int64) int64 {
	const whole, fragment, version = cboring.Array | 9, cboring.Array | 11, 7
	var scratch [3]byte
	var at int64
	for ; from+int64(len(scratch)) <= data.Len(); from = at + 1 {
		run, err := rope.Run(data, from)
		if at = from; err != nil {
			at += maxHead - 1 - from%maxHead // past what cannot be read
			continue
		}
		i := bytes.IndexByte(run, cboring.IndefiniteArray)
		if i < 0 {
			at += int64(len(run)) - 1
			continue
		}
		if at += int64(i); at+int64(len(scratch)) > data.Len() {
			break
		}
		if b, err := rope.View(data, at, len(scratch), scratch[:0]); err == nil && (b[1] == whole || b[1] == fragment) && b[2] == version {
			return at
		}
	}
	return data.Len()
}

// bundleAt returns the bundle that starts some data, if one does, and how much of the data to pass over.
func (c *carver) bundleAt(data rope.Rope) (found rope.Rope, taken int64) {
	if length, err := c.parsed.ParseFirst(data); err == nil && selfChecked(&c.parsed) {
		return data.Slice(0, length), length
	}
	if bundle.ReadName(data) == nil {
		return rope.Rope{}, 1
	}
	head, _ := data.Slice(0, min(maxHead, data.Len())).Bytes() // what cannot be read holds no payload
	for end := range max(0, len(head)-tailSize+1) {
		if length := spooledLength(head[:end], head[end:]); length > 0 {
			taken = int64(end + tailSize)
			if found = c.withSpool(data.Slice(0, int64(end)), length, data.Slice(int64(end), taken)); found.Len() > 0 {
				return found, taken
			}
		}
	}
	return rope.Rope{}, 1
}

// spooledLength returns the length of a long payload that is missing between a bundle's head and its tail, or zero.
func spooledLength(head, tail []byte) int64 {
	const fourBytes, eightBytes = cboring.ByteString | 26, cboring.ByteString | 27
	switch n := len(head); {
	case n < 9 || tail[0] != cboring.ByteString|4 || tail[tailSize-1] != cboring.BreakCode:
		return 0
	case head[n-5] == fourBytes:
		return int64(binary.BigEndian.Uint32(head[n-4:]))
	case head[n-9] == eightBytes:
		return int64(binary.BigEndian.Uint64(head[n-8:]))
	}
	return 0
}

// withSpool tries each file of the right size. Each is read once, since a CRC can be put together from those of the chunks.
func (c *carver) withSpool(head rope.Rope, length int64, tail rope.Rope) rope.Rope {
	for _, file := range c.files {
		if !file.MayBeSpool(length) {
			continue
		}
		payload, tried := c.spools[file]
		if !tried {
			payload, _ = file.AsItIs() // a failure ends the search when the file has its own turn
			c.spools[file] = payload
		}
		if payload.Len() < length {
			continue
		}
		if whole := rope.Join(head, payload.Slice(0, length), tail); c.parsed.Parse(whole) == nil && selfChecked(&c.parsed) {
			return whole
		}
	}
	return rope.Rope{}
}
