// SPDX-License-Identifier: GPL-3.0-or-later

package store

import (
	"errors"
	"fmt"
	"hash/crc32"
	"slices"
	"sync"
	"sync/atomic"
	"syscall"

	"github.com/dtnd-ltp/dtnd-ltp/internal/base/deque"
	"github.com/dtnd-ltp/dtnd-ltp/internal/base/rope"
)

const (
	// chunkSize is the most data under one checksum, and so the most that one read fetches.
	chunkSize = 64 << 10
	// smallPart is the size below which neighbouring parts of a rope share a chunk.
	smallPart = 4 << 10
	// cacheSize bounds the committed data that stays in memory.
	cacheSize = 24 << 20
	// maxReadFailures is about a minute of retries.
	maxReadFailures = 60
	// chunkCost is about what a cached chunk takes beyond its bytes.
	chunkCost = 128
)

// place is where a chunk is stored. A file of zero means nowhere yet.
type place struct {
	file   uint64
	offset int64
	size   int
	crc    uint32
}

// chunk is a piece of data. It stays in memory until it is committed, and
// until then its place belongs to the goroutine that writes the batch.
type chunk struct {
	place
	cache     *cache
	memory    atomic.Pointer[[]byte]
	failures  atomic.Int32
	committed bool // guarded as the Store is
}

// Load implements rope.Source.
func (c *chunk) Load() ([]byte, error) {
	if b := c.memory.Load(); b != nil {
		return *b, nil
	}
	medium := c.cache.medium
	b := make([]byte, c.size)
	if err := medium.ReadAt(c.file, b, c.offset); err != nil {
		return nil, fmt.Errorf("%v: data file %s: %w", medium, fileName(c.file), c.classify(err))
	}
	if crc32.Checksum(b, castagnoli) != c.crc {
		return nil, fmt.Errorf("%w: %v: data file %s fails its checksum at offset %d", ErrDamaged, medium, fileName(c.file), c.offset)
	}
	c.memory.Store(&b)
	c.cache.remember(c)
	return b, nil
}

// Sum implements rope.Summed. A chunk leaves memory only when its place is settled.
func (c *chunk) Sum() (crc uint32, length int) {
	if c.memory.Load() != nil {
		return 0, 0
	}
	return c.crc, c.size
}

// classify tells a failure that may pass from damage. A bad sector counts as
// damage in the end, or it would hold up all that is queued behind it.
func (c *chunk) classify(err error) error {
	switch {
	case errors.Is(err, ErrDamaged):
		return err
	case errors.Is(err, syscall.EIO) && c.failures.Add(1) >= maxReadFailures:
		return fmt.Errorf("%w: %w", ErrDamaged, err)
	}
	return fmt.Errorf("%w: %w", ErrUnreadable, err)
}

// cache makes chunks, and keeps the bytes of the newest in memory.
type cache struct {
	medium Medium
	recent [4]*chunk // lets neighbouring records share one read; guarded as the Store is

	mu     sync.Mutex
	chunks deque.Deque[*chunk]
	size   int
}

// keep lets go, in time, of the memory of chunks that were just committed.
func (k *cache) keep(chunks ...*chunk) {
	for _, c := range chunks {
		c.committed = true
		k.remember(c)
	}
}

func (k *cache) remember(c *chunk) {
	k.mu.Lock()
	defer k.mu.Unlock()
	k.chunks.Push(c)
	for k.size += c.size + chunkCost; k.size > cacheSize; {
		oldest := k.chunks.Pop()
		oldest.memory.Store(nil)
		k.size -= oldest.size + chunkCost
	}
}

// part returns the stretch of a rope that a stored extent stands for.
func (k *cache) part(e extent) rope.Part {
	i := slices.IndexFunc(k.recent[:], func(c *chunk) bool { return c != nil && c.place == e.place })
	if i < 0 {
		copy(k.recent[1:], k.recent[:])
		i, k.recent[0] = 0, &chunk{place: e.place, cache: k, committed: true}
	}
	return rope.Part{Source: k.recent[i], Offset: e.from, Len: e.length}
}

// adopt returns data with its memory turned into chunks, and how many bytes that was.
func (k *cache) adopt(data rope.Rope) (adopted rope.Rope, fresh int64) {
	if Unstored(data) == 0 {
		return data, 0
	}
	out := rope.Builder{Expect: rope.Count(data)}
	var small []byte // small parts that wait to become one chunk
	add := func(memory []byte) {
		for piece := range slices.Chunk(memory, chunkSize) {
			c := &chunk{cache: k}
			c.memory.Store(&piece)
			out.AppendPart(rope.Part{Source: c, Len: len(piece)})
		}
		fresh += int64(len(memory))
	}
	for part := range rope.Parts(data) {
		isSmall := part.Source == nil && part.Len < smallPart
		switch {
		case isSmall && small == nil:
			small = slices.Clip(part.Memory)
		case isSmall:
			if data.Len() < 2*smallPart { // so that all of a small bundle is copied only once
				small = slices.Grow(small, int(data.Len())-len(small))
			}
			small = append(small, part.Memory...)
		default:
			add(small)
			small = nil
			if part.Source == nil {
				add(part.Memory)
			} else {
				out.AppendPart(part)
			}
		}
	}
	add(small)
	return out.Rope(), fresh
}
