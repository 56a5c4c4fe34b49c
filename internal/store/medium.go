// SPDX-License-Identifier: GPL-3.0-or-later

package store

import "io"

// Medium is what a store is kept on: an ordered index, and numbered data
// files. Reads may run while a write does.
type Medium interface {
	// Scan visits the records from a key on, in order, until visit returns
	// false. The slices are valid only during the visit.
	Scan(from []byte, visit func(key, value []byte) bool) error
	// Check is a scan of all the records, which fails if visit does or if any has gone missing.
	Check(visit func(key, value []byte) error) error
	// Update changes the index atomically, and returns once the change is durable.
	Update(change func(Index) error) error

	// Files returns the size of every data file.
	Files() (map[uint64]int64, error)
	// Create makes a data file. It takes over the space of the file reuse, unless that is zero.
	Create(file, reuse uint64) (File, error)
	// ReadAt fills p from a data file.
	ReadAt(file uint64, p []byte, offset int64) error
	// Remove deletes a data file.
	Remove(file uint64) error

	// Room returns how many more bytes of data may be accepted.
	Room() int64
	// String names the medium in messages.
	String() string
	io.Closer
}

// Index is the index during an update.
type Index interface {
	// Swap sets a record, or deletes it if value is nil, and returns what it held, or nil.
	Swap(key, value []byte) (old []byte, err error)
}

// File is a data file that is open for writing. Writes start and end at
// multiples of 4096 bytes, from memory aligned likewise.
type File interface {
	io.WriterAt
	// Sync makes the file, and all that was written to it, durable.
	Sync() error
	io.Closer
}
