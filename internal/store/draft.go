// SPDX-License-Identifier: GPL-3.0-or-later

package store

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"runtime"

	bolt "go.etcd.io/bbolt"
)

const (
	// draftName is the folder, inside a store's own, in which its replacement is put together.
	draftName = "repairing"
	// draftLock is a bbolt file, for the sake of the lock that bbolt takes on every platform.
	draftLock = "repairing.lock"
	// draftBatch bounds the records that wait in memory.
	draftBatch = 4 << 20
)

// Draft is a store that is to take the place of a damaged one. It has a new index, and links to the same data files.
type Draft struct {
	remains *Remains
	dir     string
	lock    *boltIndex
	index   *boltIndex
	waiting []Found
	size    int
}

// Draft starts an empty replacement, which must be closed.
func (r *Remains) Draft() (_ *Draft, err error) {
	d := &Draft{remains: r, dir: filepath.Join(r.dir, draftName)}
	if d.lock, err = openIndex(filepath.Join(r.dir, draftLock)); err != nil {
		return nil, fmt.Errorf("store %s: %w", r.dir, err)
	}
	if err := d.begin(); err != nil {
		return nil, errors.Join(err, d.Close())
	}
	return d, nil
}

func (d *Draft) begin() (err error) {
	if err := os.RemoveAll(d.dir); err != nil { // there is one after a crash
		return err
	}
	if err := linkData(d.remains.dir, d.dir); err != nil {
		return err
	}
	path := filepath.Join(d.dir, indexName)
	if err := errors.Join(createIndex(path), writeFormat(d.dir, d.remains.version)); err != nil {
		return err
	}
	if d.index, err = openIndex(path); err == nil {
		d.index.db.NoSync = true
	}
	return err
}

// Add copies a record. One that is unsure never replaces another.
func (d *Draft) Add(f Found) error {
	d.waiting = append(d.waiting, Found{Key: bytes.Clone(f.Key), Unsure: f.Unsure, encoded: bytes.Clone(f.encoded)})
	if d.size += len(f.Key) + len(f.encoded) + changeCost; d.size < draftBatch {
		return nil
	}
	return d.flush()
}

func (d *Draft) flush() error {
	err := d.index.Update(func(index Index) error {
		for _, f := range d.waiting {
			old, err := index.Swap(f.Key, f.encoded)
			if err == nil && old != nil && f.Unsure {
				_, err = index.Swap(f.Key, bytes.Clone(old))
			}
			if err != nil {
				return err
			}
		}
		return nil
	})
	d.waiting, d.size = nil, 0
	return err
}

// Amend opens the draft as a node would, for changes that are then committed. No record can be added afterwards.
func (d *Draft) Amend(change func(*Store) error) error {
	err := errors.Join(d.flush(), d.index.db.Sync(), d.index.Close())
	if d.index = nil; err != nil {
		return err
	}
	s, err := Open(d.dir)
	if err != nil {
		return err
	}
	if err = change(s); err == nil {
		err = s.Commit()
	}
	return errors.Join(err, s.Close(), trimIndex(filepath.Join(d.dir, indexName)))
}

// trimIndex gives back the space that bbolt takes ahead of its need.
func trimIndex(path string) error {
	index, err := openIndex(path)
	if err != nil {
		return err
	}
	var size int64
	err = index.db.View(func(tx *bolt.Tx) error { size = tx.Size(); return nil })
	if err = errors.Join(err, index.Close()); err != nil {
		return err
	}
	return os.Truncate(path, size)
}

// Install keeps the store as it was in another folder, and then puts the amended draft in its place.
// The index changes in one step, so after a crash the store is either as it was or repaired.
func (d *Draft) Install(original string) error {
	dir := d.remains.dir
	if err := linkData(dir, original); err != nil {
		return err
	}
	for _, name := range []string{formatName, indexName} {
		if err := link(filepath.Join(dir, name), filepath.Join(original, name)); err != nil && !errors.Is(err, fs.ErrNotExist) {
			return err
		}
	}
	if err := errors.Join(SyncDir(original), linkData(d.dir, dir), d.keepOwner(original), SyncDir(dir)); err != nil {
		return err
	}
	if runtime.GOOS == "windows" { // which replaces no file that is open
		d.remains.Close()
	}
	for _, name := range []string{formatName, indexName} {
		if err := os.Rename(filepath.Join(d.dir, name), filepath.Join(dir, name)); err != nil {
			return err
		}
	}
	return SyncDir(dir)
}

// keepOwner lets the node's own user open a store that root has repaired.
func (d *Draft) keepOwner(original string) error {
	owner, err := os.Stat(d.remains.dir)
	for _, dir := range []string{d.dir, original, filepath.Join(d.remains.dir, dataName)} {
		if err == nil {
			err = filepath.WalkDir(dir, func(path string, _ fs.DirEntry, err error) error { return errors.Join(err, giveTo(owner, path)) })
		}
	}
	return err
}

// Close removes what is left of the draft.
func (d *Draft) Close() (err error) {
	if d.index != nil {
		err = d.index.Close()
	}
	return errors.Join(err, os.RemoveAll(d.dir), d.lock.Close(), os.Remove(filepath.Join(d.remains.dir, draftLock)))
}

// linkData gives one store the data files of another that it lacks.
func linkData(from, to string) error {
	source, target := &disk{dir: from}, &disk{dir: to}
	files, err := source.Files()
	if err != nil && !errors.Is(err, fs.ErrNotExist) {
		return err
	}
	if err := os.MkdirAll(filepath.Join(to, dataName), 0o700); err != nil {
		return err
	}
	for id := range files {
		if err := link(source.path(id), target.path(id)); err != nil && !errors.Is(err, fs.ErrExist) {
			return err
		}
	}
	return SyncDir(filepath.Join(to, dataName))
}

// link copies a file only if the file system has no links.
func link(from, to string) error {
	err := os.Link(from, to)
	if err == nil || errors.Is(err, fs.ErrExist) || errors.Is(err, fs.ErrNotExist) {
		return err
	}
	source, err := os.Open(from)
	if err != nil {
		return err
	}
	target, err := os.OpenFile(to, os.O_WRONLY|os.O_CREATE|os.O_EXCL, 0o600)
	if err != nil {
		return errors.Join(err, source.Close())
	}
	_, err = io.Copy(target, source)
	return errors.Join(err, target.Sync(), target.Close(), source.Close())
}
