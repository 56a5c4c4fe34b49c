// SPDX-License-Identifier: GPL-3.0-or-later

// Package storetest is a storage medium in memory that can lose power, fill up and fail.
package storetest

import (
	"bytes"
	"errors"
	"io"
	"math"
	"sync"

	"github.com/tidwall/btree"

	"github.com/dtnd-ltp/dtnd-ltp/internal/store"
)

// ErrInjected is the failure that the medium was told to have.
var ErrInjected = errors.New("injected disk failure")

// Medium implements store.Medium.
type Medium struct {
	mu       sync.Mutex
	index    *btree.Map[string, []byte]
	files    map[uint64]*file
	room     int64
	lifetime int // the writes left before the medium fails; negative for no limit
}

// New returns an empty medium.
func New() *Medium {
	return &Medium{index: &btree.Map[string, []byte]{}, files: map[uint64]*file{}, room: math.MaxInt64, lifetime: -1}
}

// FailAfter lets some writes and syncs succeed, and fails the rest. A negative count repairs the medium.
func (m *Medium) FailAfter(writes int) {
	m.mu.Lock()
	defer m.mu.Unlock()
	m.lifetime = writes
}

// SetRoom sets the free space that the medium reports.
func (m *Medium) SetRoom(room int64) {
	m.mu.Lock()
	defer m.mu.Unlock()
	m.room = room
}

// PowerCut returns the medium as the next boot would find it: without anything that was not synced.
func (m *Medium) PowerCut() *Medium {
	m.mu.Lock()
	defer m.mu.Unlock()
	next := New()
	next.index = m.index.Copy()
	for id, f := range m.files {
		if f.synced != nil {
			next.files[id] = &file{medium: next, bytes: bytes.Clone(f.synced), synced: bytes.Clone(f.synced)}
		}
	}
	return next
}

// Records returns the keys in the index.
func (m *Medium) Records() []string {
	m.mu.Lock()
	defer m.mu.Unlock()
	return m.index.Keys()
}

func (m *Medium) wear() error {
	if m.lifetime == 0 {
		return ErrInjected
	}
	m.lifetime--
	return nil
}

// Scan implements store.Medium.
func (m *Medium) Scan(from []byte, visit func(key, value []byte) bool) error {
	m.mu.Lock()
	index := m.index
	m.mu.Unlock()
	index.Ascend(string(from), func(key string, value []byte) bool { return visit([]byte(key), value) })
	return nil
}

// Check implements store.Medium.
func (m *Medium) Check(visit func(key, value []byte) error) (failure error) {
	err := m.Scan(nil, func(key, value []byte) bool {
		failure = visit(key, value)
		return failure == nil
	})
	return errors.Join(err, failure)
}

// Update implements store.Medium. The last update before a failure takes
// effect and still reports that failure, as one whose final sync fails may.
func (m *Medium) Update(change func(store.Index) error) error {
	m.mu.Lock()
	defer m.mu.Unlock()
	next := m.index.Copy()
	if err := errors.Join(change(index{next}), m.wear()); err != nil {
		return err
	}
	m.index = next
	return m.wear()
}

// Files implements store.Medium.
func (m *Medium) Files() (map[uint64]int64, error) {
	m.mu.Lock()
	defer m.mu.Unlock()
	sizes := map[uint64]int64{}
	for id, f := range m.files {
		sizes[id] = int64(len(f.bytes))
	}
	return sizes, nil
}

// Create implements store.Medium.
func (m *Medium) Create(id, reuse uint64) (store.File, error) {
	m.mu.Lock()
	defer m.mu.Unlock()
	if err := m.wear(); err != nil {
		return nil, err
	}
	delete(m.files, reuse)
	m.files[id] = &file{medium: m}
	return m.files[id], nil
}

// ReadAt implements store.Medium.
func (m *Medium) ReadAt(id uint64, p []byte, offset int64) error {
	m.mu.Lock()
	defer m.mu.Unlock()
	f := m.files[id]
	if f == nil || offset+int64(len(p)) > int64(len(f.bytes)) {
		return errors.Join(store.ErrDamaged, io.ErrUnexpectedEOF)
	}
	copy(p, f.bytes[offset:])
	return nil
}

// Remove implements store.Medium.
func (m *Medium) Remove(id uint64) error {
	m.mu.Lock()
	defer m.mu.Unlock()
	delete(m.files, id)
	return nil
}

// Room implements store.Medium.
func (m *Medium) Room() int64 {
	m.mu.Lock()
	defer m.mu.Unlock()
	return m.room
}

func (m *Medium) String() string { return "test medium" }

// Close implements store.Medium.
func (m *Medium) Close() error { return nil }

type index struct{ records *btree.Map[string, []byte] }

func (i index) Swap(key, value []byte) (old []byte, _ error) {
	if value == nil {
		old, _ = i.records.Delete(string(key))
	} else {
		old, _ = i.records.Set(string(key), value)
	}
	return old, nil
}

type file struct {
	medium *Medium
	bytes  []byte
	synced []byte
}

func (f *file) WriteAt(p []byte, offset int64) (int, error) {
	f.medium.mu.Lock()
	defer f.medium.mu.Unlock()
	if err := f.medium.wear(); err != nil {
		return 0, err
	}
	f.bytes = append(f.bytes[:offset], p...)
	return len(p), nil
}

// Sync forgets the unsynced writes when it fails, as Linux does.
func (f *file) Sync() error {
	f.medium.mu.Lock()
	defer f.medium.mu.Unlock()
	if err := f.medium.wear(); err != nil {
		clear(f.bytes[len(f.synced):])
		return err
	}
	f.synced = f.bytes
	return nil
}

func (f *file) Close() error { return nil }
