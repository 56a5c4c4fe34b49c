// SPDX-License-Identifier: GPL-3.0-or-later

package store

import (
	"errors"
	"fmt"
	"hash/crc32"
	"io/fs"
	"maps"
	"slices"
	"sync"
	"syscall"

	"github.com/dtnd-ltp/dtnd-ltp/internal/base/rope"
)

// Data for which no record vouches may still vouch for itself, as a bundle does with its CRCs. These
// functions give it checksums that fit whatever the disk has now, so that it can be read and put in a record.

var chunkBuffers = sync.Pool{New: func() any { return new([chunkSize]byte) }}

func (k *cache) asItIs(p place) (*chunk, error) {
	buffer := chunkBuffers.Get().(*[chunkSize]byte)
	defer chunkBuffers.Put(buffer)
	err := k.medium.ReadAt(p.file, buffer[:p.size], p.offset)
	p.crc = crc32.Checksum(buffer[:p.size], castagnoli)
	return &chunk{place: p, cache: k, committed: true}, err
}

// AsItIs returns stored data as the disk has it, right or wrong. It is empty if some of that cannot be read at all.
func AsItIs(data rope.Rope) rope.Rope {
	var out rope.Builder
	for part := range rope.Parts(data) {
		if c, stored := part.Source.(*chunk); stored {
			var err error
			if part.Source, err = c.cache.asItIs(c.place); err != nil {
				return rope.Rope{}
			}
		}
		out.AppendPart(part)
	}
	return out.Rope()
}

// DataFile is a data file, whether or not any record refers to it.
type DataFile struct {
	id    uint64
	size  int64
	cache *cache
}

// DataFiles lists them, oldest first.
func (r *Remains) DataFiles() (all []DataFile, _ error) {
	sizes, err := r.data.Files()
	if errors.Is(err, fs.ErrNotExist) {
		return nil, nil
	}
	for _, id := range slices.Sorted(maps.Keys(sizes)) {
		all = append(all, DataFile{id, sizes[id], r.cache})
	}
	return all, err
}

func (f DataFile) String() string { return "data file " + fileName(f.id) }

// MayBeSpool reports whether the file could be that of a [Spool] of a length.
func (f DataFile) MayBeSpool(length int64) bool {
	return length > spoolThreshold && length <= f.size && f.size-length < pageSize
}

// AsItIs reads the whole file. A bad sector stays unreadable, but any other failure is returned, since it may hide what is intact.
func (f DataFile) AsItIs() (rope.Rope, error) {
	var out rope.Builder
	for at := int64(0); at < f.size; at += chunkSize {
		c, err := f.cache.asItIs(place{file: f.id, offset: at, size: int(min(chunkSize, f.size-at))})
		if err != nil && !errors.Is(err, syscall.EIO) {
			return rope.Rope{}, fmt.Errorf("%v: %w", f, err)
		}
		out.AppendPart(rope.Part{Source: c, Len: c.size})
	}
	return out.Rope(), nil
}

// Excerpt gathers records that have no data, for code that reads its own from a [Store].
type Excerpt map[string][]byte

// Add keeps the longest version of each record, which is the latest of one that only grows.
func (e Excerpt) Add(f Found) {
	if len(f.encoded) > len(e[string(f.Key)]) {
		e[string(f.Key)] = slices.Clone(f.encoded)
	}
}

// Store returns one that has just these records, and is good only for [Store.Scan] and [Store.Get].
func (e Excerpt) Store() *Store {
	return &Store{medium: excerptMedium{records: e}, cache: &cache{}, staged: newBatch(1, 0)}
}

type excerptMedium struct {
	Medium
	records Excerpt
}

func (excerptMedium) String() string { return "an excerpt of " + indexName }

func (m excerptMedium) Scan(from []byte, visit func(key, value []byte) bool) error {
	for _, key := range slices.Sorted(maps.Keys(m.records)) {
		if key >= string(from) && !visit([]byte(key), m.records[key]) {
			break
		}
	}
	return nil
}
