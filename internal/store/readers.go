// SPDX-License-Identifier: GPL-3.0-or-later

package store

import (
	"os"
	"sync"
)

// maxReaders bounds the data files that stay open for reading.
const maxReaders = 128

// readers keeps data files open, because opening one costs more than reading a page of it.
type readers struct {
	mu   sync.RWMutex
	open map[uint64]*os.File
}

func (r *readers) readAt(id uint64, path func(uint64) string, p []byte, offset int64) error {
	for {
		r.mu.RLock()
		if f := r.open[id]; f != nil {
			defer r.mu.RUnlock()
			_, err := f.ReadAt(p, offset)
			return err
		}
		r.mu.RUnlock()
		if err := r.add(id, path(id)); err != nil {
			return err
		}
	}
}

func (r *readers) add(id uint64, path string) error {
	r.mu.Lock()
	defer r.mu.Unlock()
	if r.open == nil {
		return os.ErrClosed
	}
	if r.open[id] != nil {
		return nil
	}
	f, err := os.Open(path)
	if err != nil {
		return err
	}
	for other, old := range r.open {
		if len(r.open) < maxReaders {
			break
		}
		delete(r.open, other)
		_ = old.Close() // it was only read
	}
	r.open[id] = f
	return nil
}

// forget closes a file that is about to be removed or renamed.
func (r *readers) forget(id uint64) {
	r.mu.Lock()
	defer r.mu.Unlock()
	if f := r.open[id]; f != nil {
		delete(r.open, id)
		_ = f.Close() // it was only read
	}
}

func (r *readers) close() {
	r.mu.Lock()
	defer r.mu.Unlock()
	for _, f := range r.open {
		_ = f.Close() // it was only read
	}
	r.open = nil
}
