// SPDX-License-Identifier: GPL-3.0-or-later

package coding

const (
	// chunkSize holds the largest symbol.
	chunkSize = 128 << 10
	// All decoders together keep at most maxChunks of symbols, which is 256 MiB, and maxSpareChunks that are empty.
	maxChunks, maxSpareChunks = 2048, 128
)

// Memory is shared by the decoders of an engine. The zero value is ready.
type Memory struct {
	// Limit, unless zero, is the most bytes to keep, if that is less than maxChunks.
	Limit int64

	used  int
	spare [][]byte
}

// arena is the chunks of one group.
type arena [][]byte

// take returns room for a symbol, or nil if there is none.
func (a *arena) take(m *Memory, size int) []byte {
	if n := len(*a); n == 0 || len((*a)[n-1])+size > chunkSize {
		if m.used == maxChunks || m.Limit > 0 && int64(m.used)*chunkSize >= m.Limit || n > 2*MaxBytes/chunkSize {
			return nil
		}
		if m.used++; len(m.spare) == 0 {
			m.spare = append(m.spare, make([]byte, chunkSize))
		}
		last := len(m.spare) - 1
		*a, m.spare[last], m.spare = append(*a, m.spare[last][:0]), nil, m.spare[:last]
	}
	chunk := &(*a)[len(*a)-1]
	start := len(*chunk)
	*chunk = (*chunk)[:start+size]
	return (*chunk)[start : start+size : start+size]
}

func (a *arena) free(m *Memory) {
	m.used -= len(*a)
	m.spare = append(m.spare, (*a)[:min(len(*a), maxSpareChunks-len(m.spare))]...)
	*a = nil
}
