// SPDX-License-Identifier: GPL-3.0-or-later

package store

import (
	"errors"
	"fmt"
	"sync"
	"sync/atomic"
)

const (
	// logSize is the size at which the next shared data file is started.
	logSize = 8 << 20
	// maxSpares bounds the emptied files kept for reuse: overwriting syncs faster than appending.
	maxSpares = 4
	// A compaction starts when the dead space in mostly dead files has grown by
	// tolerableWaste, or by minWaste if the store is idle or the disk nearly full.
	tolerableWaste, minWaste = 64 << 20, 1 << 20
)

func fileName(id uint64) string { return fmt.Sprintf("%016x", id) }

// usage is how much of a data file matters.
type usage struct {
	size   int64
	live   int64 // the bytes that records refer to
	pinned bool  // still being written
}

func (u *usage) sparse() bool { return !u.pinned && u.live < u.size/4 }

// files keeps account of the data files, and removes those that no record needs.
type files struct {
	medium Medium

	// These belong to the goroutine that writes the batch.
	log        *appender
	doubted    uint64 // a failed update may have reached the index, and refer to the files up to this one
	waste      int64  // the dead space in mostly dead files
	leastWaste int64  // since the last compaction was asked for

	mu          sync.Mutex
	usage       map[uint64]*usage
	spares      []uint64
	last        uint64
	inherited   uint64 // the files up to this one are not overwritten, since a repair may have linked them elsewhere
	holds       []*hold
	compactions atomic.Uint64 // how many were asked for
}

func loadFiles(medium Medium) (*files, error) {
	sizes, err := medium.Files()
	if err != nil {
		return nil, err
	}
	f := &files{medium: medium, usage: map[uint64]*usage{}}
	for id, size := range sizes {
		f.usage[id] = &usage{size: size}
		f.last = max(f.last, id)
	}
	if err := f.recount(); err != nil {
		return nil, err
	}
	f.inherited = f.last
	f.settle(nil, nil)
	return f, nil
}

// recount checks every record, and counts from them what is live.
func (f *files) recount() error {
	live := map[uint64]int64{}
	err := f.medium.Check(func(key, encoded []byte) error {
		_, err := decodeRecord(key, encoded, func(e extent) { live[e.file] += int64(e.length) })
		return err
	})
	if err != nil {
		return err
	}
	f.mu.Lock()
	defer f.mu.Unlock()
	for id := range live {
		f.last = max(f.last, id) // a missing file's number is not given to another
	}
	for id, u := range f.usage {
		u.live = live[id]
	}
	return nil
}

// create starts a pinned file.
func (f *files) create(reuseSpare bool) (*appender, error) {
	f.mu.Lock()
	f.last++
	id, reuse := f.last, uint64(0)
	if n := len(f.spares); reuseSpare && n > 0 {
		reuse, f.spares = f.spares[n-1], f.spares[:n-1]
	}
	if f.usage[id] = (&usage{pinned: true}); reuse != 0 {
		f.usage[id].size = logSize
	}
	f.mu.Unlock()
	file, err := f.medium.Create(id, reuse)
	if err != nil {
		f.unpin(id, 0)
		if reuse != 0 {
			f.remove(reuse)
		}
		return nil, err
	}
	return &appender{id: id, file: file}, nil
}

func (f *files) unpin(id uint64, size int64) {
	f.mu.Lock()
	defer f.mu.Unlock()
	u := f.usage[id]
	u.pinned, u.size = false, max(u.size, size)
}

// append gives a chunk its place in the shared file.
func (f *files) append(c *chunk) (err error) {
	if f.log != nil && f.log.size() >= logSize {
		if err := errors.Join(f.log.sync(), f.closeLog()); err != nil {
			return err
		}
	}
	if f.log == nil {
		if f.log, err = f.create(true); err != nil {
			return err
		}
	}
	c.place, err = f.log.append(*c.memory.Load())
	return err
}

func (f *files) sync() error {
	if f.log == nil {
		return nil
	}
	return f.log.sync()
}

func (f *files) closeLog() error {
	log := f.log
	if log == nil {
		return nil
	}
	f.log = nil
	f.unpin(log.id, log.size())
	return log.file.Close()
}

// doubt keeps the present files until a commit has succeeded, and their references have been counted again.
func (f *files) doubt() {
	f.mu.Lock()
	defer f.mu.Unlock()
	f.doubted = f.last
}

// abandon gives up the shared file, and frees what space it safely can.
func (f *files) abandon() {
	_ = f.closeLog() // all that matters in it was synced
	f.remove(f.collect(nil, nil)...)
	f.dropSpares()
}

// trim gives back the space that is kept only for speed, and has compaction give back the rest.
func (f *files) trim() {
	if f.log != nil && f.logIsWasted() {
		f.abandon()
	}
	f.dropSpares()
	if f.waste >= minWaste {
		f.compactions.Add(1)
	}
}

func (f *files) logIsWasted() bool {
	f.mu.Lock()
	defer f.mu.Unlock()
	u := *f.usage[f.log.id]
	u.pinned, u.size = false, max(u.size, f.log.size())
	return u.live == 0 || u.sparse() && u.size-u.live >= minWaste
}

// settle applies a commit's changes of reference, and frees the files that lost their last.
func (f *files) settle(references map[uint64]int64, unpin []uint64) {
	if f.doubted != 0 {
		if f.recount() != nil {
			f.doubt()
			return
		}
		f.doubted, references = 0, nil
	}
	f.remove(f.collect(references, unpin)...)
	f.leastWaste = min(f.leastWaste, f.waste)
	if grown := f.waste - f.leastWaste; grown > minWaste && grown > min(tolerableWaste, f.medium.Room()) {
		f.leastWaste = f.waste
		f.compactions.Add(1)
	}
}

func (f *files) collect(references map[uint64]int64, unpin []uint64) (dead []uint64) {
	f.mu.Lock()
	defer f.mu.Unlock()
	for _, id := range unpin {
		f.usage[id].pinned = false
	}
	f.waste = 0
	for id, u := range f.usage {
		u.live += references[id]
		switch {
		case u.live == 0 && !u.pinned && id > f.doubted && !f.held(id):
			delete(f.usage, id)
			if len(f.spares) < maxSpares && id > f.inherited && u.size >= logSize && u.size < logSize+bufferSize {
				f.spares = append(f.spares, id)
			} else {
				dead = append(dead, id)
			}
		case u.sparse():
			f.waste += u.size - u.live
		}
	}
	return dead
}

func (f *files) remove(ids ...uint64) {
	for _, id := range ids {
		_ = f.medium.Remove(id) // what stays is removed at the next start
	}
}

func (f *files) dropSpares() {
	f.mu.Lock()
	spares := f.spares
	f.spares = nil
	f.mu.Unlock()
	f.remove(spares...)
}

func (f *files) isSparse(id uint64) bool {
	f.mu.Lock()
	defer f.mu.Unlock()
	u := f.usage[id]
	return u != nil && u.sparse()
}

func (f *files) close() error {
	err := f.closeLog()
	f.abandon()
	return err
}
