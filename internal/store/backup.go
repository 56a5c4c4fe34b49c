// SPDX-License-Identifier: GPL-3.0-or-later

package store

import (
	"archive/tar"
	"bytes"
	"errors"
	"fmt"
	"io"
	"maps"
	"math"
	"os"
	"path"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"time"

	bolt "go.etcd.io/bbolt"

	"github.com/dtnd-ltp/dtnd-ltp/internal/base/rope"
)

// snapshotName starts the name of the copy of the index that a backup keeps in the store's folder.
const snapshotName = "backing-up."

// ErrNotOnDisk refuses the backup of a store that has no folder.
var ErrNotOnDisk = errors.New("the store is in memory, and has nothing to back up")

// hold keeps a range of data files, though no record needs them any more. It is guarded as [files.usage] is.
type hold struct{ first, last uint64 }

func (f *files) held(id uint64) bool {
	return slices.ContainsFunc(f.holds, func(h *hold) bool { return h.first <= id && id <= h.last })
}

// holdAll keeps every file, present and future, until keep narrows that or release ends it.
func (f *files) holdAll() (keep func(first, last uint64), release func()) {
	locked := func(change func()) {
		f.mu.Lock()
		defer f.mu.Unlock()
		change()
	}
	h := &hold{last: math.MaxUint64}
	locked(func() { f.holds = append(f.holds, h) })
	return func(first, last uint64) { locked(func() { *h = hold{first, last} }) },
		func() {
			locked(func() { f.holds = slices.DeleteFunc(f.holds, func(other *hold) bool { return other == h }) })
		}
}

// Snapshot is the index of a store as it was at one commit, for a backup.
type Snapshot struct {
	index *boltIndex
	path  string
}

// Get returns a record's value, or nil if there is none.
func (s *Snapshot) Get(key []byte) (value []byte, failure error) {
	err := s.index.Scan(key, func(found, encoded []byte) bool {
		if bytes.Equal(found, key) {
			value, failure = decodeRecord(key, bytes.Clone(encoded), func(extent) {})
		}
		return false
	})
	return value, errors.Join(err, failure)
}

// Set puts a record that has no data.
func (s *Snapshot) Set(key, value []byte) error {
	return s.index.Update(func(index Index) error {
		_, err := index.Swap(key, encodeRecord(key, value, rope.Rope{}, func(extent) {}))
		return err
	})
}

// Backup writes the store as of its last commit, with what amend changes, as a tar archive of its
// folder. It may be called from any goroutine, and commits go on however slowly w takes it.
// The files that it kept are freed by the next commit.
func (s *Store) Backup(w io.Writer, amend func(*Snapshot) error) (err error) {
	d, ok := s.medium.(*disk)
	if !ok {
		return ErrNotOnDisk
	}
	keep, release := s.files.holdAll()
	defer release()
	snapshot, err := d.snapshot()
	if err != nil {
		return err
	}
	defer func() { err = errors.Join(err, os.Remove(snapshot.path)) }()
	lengths, err := snapshot.finish(amend)
	if err != nil {
		return err
	}
	archive, ids := tar.NewWriter(w), slices.Sorted(maps.Keys(lengths))
	for _, id := range ids {
		keep(id, ids[len(ids)-1])
		if err := addFile(archive, path.Join(dataName, fileName(id)), d.path(id), lengths[id]); err != nil {
			return err
		}
	}
	release()
	// The marker is last, so that no node starts on the half of an archive.
	if err := addFile(archive, indexName, snapshot.path, math.MaxInt64); err != nil {
		return err
	}
	if err := addFile(archive, formatName, filepath.Join(d.dir, formatName), math.MaxInt64); err != nil {
		return err
	}
	return archive.Close()
}

// snapshot copies the index to the same disk, since bbolt cannot map a file that has grown while somebody reads it.
func (d *disk) snapshot() (*Snapshot, error) {
	f, err := os.CreateTemp(d.dir, snapshotName)
	if err != nil {
		return nil, err
	}
	err = d.db.View(func(tx *bolt.Tx) error {
		if tx.Size() > d.Room() {
			return errFull(d)
		}
		_, err := tx.WriteTo(f)
		return err
	})
	s := &Snapshot{path: f.Name()}
	if err = errors.Join(err, f.Close()); err == nil {
		s.index, err = openChecked(s.path)
	}
	if err != nil {
		return nil, errors.Join(err, os.Remove(s.path))
	}
	s.index.db.NoSync = true
	return s, nil
}

// finish checks and closes the snapshot, and returns how much of each data file it needs.
func (s *Snapshot) finish(amend func(*Snapshot) error) (map[uint64]int64, error) {
	lengths := map[uint64]int64{}
	err := s.index.Check(func(key, encoded []byte) error {
		_, err := decodeRecord(key, encoded, func(e extent) { lengths[e.file] = max(lengths[e.file], e.offset+int64(e.size)) })
		return err
	})
	if err == nil {
		err = amend(s)
	}
	return lengths, errors.Join(err, s.index.Close())
}

// removeSnapshots clears up after a crash during a backup.
func removeSnapshots(dir string) {
	entries, _ := os.ReadDir(dir)
	for _, entry := range entries {
		if strings.HasPrefix(entry.Name(), snapshotName) {
			_ = os.Remove(filepath.Join(dir, entry.Name())) // the next start tries again
		}
	}
}

// addFile archives a file up to a length. One that is short or missing stays so, as it is for the node.
func addFile(archive *tar.Writer, name, path string, length int64) (err error) {
	f, err := os.Open(path)
	if errors.Is(err, os.ErrNotExist) && name != indexName && name != formatName {
		return nil
	} else if err != nil {
		return err
	}
	defer func() { err = errors.Join(err, f.Close()) }()
	info, err := f.Stat()
	if err != nil {
		return err
	}
	length = min(length, info.Size())
	if err = archive.WriteHeader(&tar.Header{Name: name, Mode: 0o600, Size: length, ModTime: info.ModTime().Truncate(time.Second)}); err == nil {
		_, err = io.CopyN(archive, f, length)
	}
	return err
}

// StartsBackup reports whether the first file of a backup can have a name.
func StartsBackup(name string) bool {
	digits, isData := strings.CutPrefix(name, dataName+"/")
	id, _ := strconv.ParseUint(digits, 16, 64) // what is no number is not the name of zero either
	return name == indexName || isData && digits == fileName(id)
}

// CopyBackup copies what [Store.Backup] wrote, and fails unless it is all of it.
func CopyBackup(w io.Writer, backup io.Reader) error {
	archive, last := tar.NewReader(io.TeeReader(backup, w)), ""
	for {
		header, err := archive.Next()
		switch {
		case errors.Is(err, io.EOF) && last == formatName:
			return nil
		case errors.Is(err, io.EOF):
			return fmt.Errorf("the backup ends before its %s file", formatName)
		case err != nil:
			return err
		}
		last = header.Name
	}
}
