// SPDX-License-Identifier: GPL-3.0-or-later

package store

import (
	"cmp"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"strconv"
)

// maxReserve is the most disk space left free, so that a full store can still record deletions.
const maxReserve = 64 << 20

// disk is a folder: a format marker, a bbolt index, and the data files.
type disk struct {
	*boltIndex
	dir     string
	readers readers
}

// Open opens the store in a folder, and makes it if there is none.
func Open(dir string) (*Store, error) {
	d, err := openDisk(dir)
	if err != nil {
		return nil, WithNextStep(dir, fmt.Errorf("store %s: %w", dir, err))
	}
	s, err := New(d)
	if err != nil {
		return nil, WithNextStep(dir, err)
	}
	if err := migrate(dir); err != nil {
		return nil, errors.Join(fmt.Errorf("store %s: moving to format %d: %w", dir, Version, err), s.Close())
	}
	return s, nil
}

// OpenOrMemory is [Memory] if memory is set, and otherwise [Open], with "state" as the default folder.
func OpenOrMemory(dir string, memory bool) (*Store, error) {
	if memory {
		return Memory(), nil
	}
	return Open(cmp.Or(dir, "state"))
}

func openDisk(dir string) (*disk, error) {
	if err := os.MkdirAll(dir, 0o700); err != nil {
		return nil, err
	}
	if err := prepare(dir); err != nil {
		return nil, err
	}
	index, err := openChecked(filepath.Join(dir, indexName))
	if err != nil {
		return nil, err
	}
	removeSnapshots(dir)
	return &disk{boltIndex: index, dir: dir, readers: readers{open: map[uint64]*os.File{}}}, nil
}

func (d *disk) String() string { return "store " + d.dir }

func (d *disk) path(file uint64) string { return filepath.Join(d.dir, dataName, fileName(file)) }

func (d *disk) Files() (map[uint64]int64, error) {
	entries, err := os.ReadDir(filepath.Join(d.dir, dataName))
	if err != nil {
		return nil, err
	}
	sizes := map[uint64]int64{}
	for _, entry := range entries {
		id, err := strconv.ParseUint(entry.Name(), 16, 64)
		if err != nil || entry.Name() != fileName(id) {
			continue
		}
		info, err := entry.Info()
		if err != nil {
			return nil, err
		}
		sizes[id] = info.Size()
	}
	return sizes, nil
}

func (d *disk) Create(file, reuse uint64) (File, error) {
	if reuse != 0 {
		d.readers.forget(reuse)
		if err := os.Rename(d.path(reuse), d.path(file)); err != nil {
			return nil, err
		}
	}
	f, err := openForData(d.path(file))
	if err != nil {
		return nil, err
	}
	return &diskFile{File: f}, nil
}

func (d *disk) ReadAt(file uint64, p []byte, offset int64) error {
	err := d.readers.readAt(file, d.path, p, offset)
	switch {
	case errors.Is(err, fs.ErrNotExist):
		return fmt.Errorf("%w: the file is missing", ErrDamaged)
	case errors.Is(err, io.EOF):
		return fmt.Errorf("%w: the file is cut short", ErrDamaged)
	}
	return err
}

func (d *disk) Remove(file uint64) error {
	d.readers.forget(file)
	return os.Remove(d.path(file))
}

func (d *disk) Close() error {
	d.readers.close()
	return d.boltIndex.Close()
}

func (d *disk) Room() int64 {
	free, total := diskSpace(d.dir)
	return free - min(maxReserve, total/8)
}

type diskFile struct {
	*os.File
	listed bool // its name is durable
}

// WriteAt has the disk start at once, so that it works while the next bytes are prepared.
func (f *diskFile) WriteAt(p []byte, offset int64) (int, error) {
	n, err := f.File.WriteAt(p, offset)
	if n == bufferSize {
		startWriting(f.File, offset, int64(n))
	}
	return n, err
}

func (f *diskFile) Sync() error {
	if err := syncData(f.File); err != nil || f.listed {
		return err
	}
	f.listed = true
	return SyncDir(filepath.Dir(f.Name()))
}
