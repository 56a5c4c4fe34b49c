// SPDX-License-Identifier: GPL-3.0-or-later

package coding

import (
	"sync"

	"github.com/klauspost/reedsolomon"
)

// workspaces is shared by all groups. Left to itself, each group's code would put its scratch memory in a pool of its
// own. That is never used again, and yet counts as live through two collections, so the heap grows to many times its need.
var workspaces = sync.Pool{New: func() any { return new(workspace) }}

// workspace is a [reedsolomon.WorkAllocator] for one operation at a time.
type workspace struct{ memory []byte }

func (w *workspace) Get(n, size int) [][]byte {
	if len(w.memory) < n*size {
		w.memory = reedsolomon.AllocAligned(1, n*size)[0]
	}
	buffers := make([][]byte, n)
	for i := range buffers {
		buffers[i] = w.memory[i*size:][:size:size]
	}
	return buffers
}

func (*workspace) Put([][]byte) {}

// apply does an operation of the shape's code on a group's symbols.
func (sh Shape) apply(operation func(reedsolomon.Encoder, [][]byte) error, symbols [][]byte) error {
	w := workspaces.Get().(*workspace)
	defer workspaces.Put(w)
	code, err := reedsolomon.New(sh.Data, sh.Parity, reedsolomon.WithLeopardGF16(true), reedsolomon.WithWorkAllocator(w))
	if err != nil {
		return err
	}
	return operation(code, symbols)
}

// Prepare builds the code's tables, which would otherwise hold up the first group for a good part of a second.
func Prepare() { _, _ = reedsolomon.New(1, 1, reedsolomon.WithLeopardGF16(true)) }
