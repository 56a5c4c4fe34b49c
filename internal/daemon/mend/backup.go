// SPDX-License-Identifier: GPL-3.0-or-later

package mend

import (
	"archive/tar"
	"bufio"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path/filepath"

	"github.com/dtnd-ltp/dtnd-ltp/internal/base/record"
	"github.com/dtnd-ltp/dtnd-ltp/internal/store"
)

// sequenceLeap passes the bundles that a node has made since its store was copied: half of the
// 31 bits that go beside a creation time, and far beyond the leaps of its restarts in the others.
const sequenceLeap = 1<<30 | 1<<56

// Backup writes a running node's store as a tar archive of its folder. The copy knows that it
// is out of date, so unpacking it is all that a restore takes.
func Backup(s *store.Store, w io.Writer) error {
	return s.Backup(w, func(snapshot *store.Snapshot) error { return markBehind(snapshot) })
}

// SaveBackup has a backup written to a file that only its owner can read. The file gets its name once it is whole and synced.
func SaveBackup(path string, backup func(io.Writer) error) (size int64, err error) {
	if err := replaceable(path); err != nil {
		return 0, err
	}
	f, err := os.CreateTemp(filepath.Dir(path), "."+filepath.Base(path)+".*")
	if err != nil {
		return 0, fmt.Errorf("cannot write %s: %w", path, errors.Unwrap(err))
	}
	w := bufio.NewWriterSize(f, 1<<20)
	if err = backup(w); err == nil {
		err = errors.Join(w.Flush(), f.Sync())
	}
	size, _ = f.Seek(0, io.SeekCurrent) // it cannot fail on a plain file
	if err = errors.Join(err, f.Close()); err == nil {
		err = os.Rename(f.Name(), path)
	}
	if err != nil {
		return 0, errors.Join(err, os.Remove(f.Name()))
	}
	return size, store.SyncDir(filepath.Dir(path))
}

// replaceable keeps a slip, such as the name of the node's configuration, from costing a file.
func replaceable(path string) error {
	switch info, err := os.Lstat(path); {
	case errors.Is(err, fs.ErrNotExist):
		return nil
	case err != nil:
		return err
	case !info.Mode().IsRegular():
		return fmt.Errorf(`%s is not a plain file: name one for the archive, or "-" for standard output`, path)
	case info.Size() == 0:
		return nil
	}
	f, err := os.Open(path)
	if err != nil {
		return err
	}
	if first, failure := tar.NewReader(f).Next(); failure != nil || !store.StartsBackup(first.Name) {
		err = fmt.Errorf("%s exists and is no backup, so it is not replaced", path)
	}
	return errors.Join(err, f.Close())
}

type records interface {
	Get(key []byte) ([]byte, error)
	Set(key, value []byte) error
}

// markBehind prepares a store whose node has gone on without it. Every session may have ended since, and any number have been used.
func markBehind(in records) error {
	value, err := in.Get([]byte(keySequence))
	if value != nil {
		fields := record.Read(value)
		var w record.Writer
		w.Uint(fields.Uint() + sequenceLeap)
		err = in.Set([]byte(keySequence), w)
	}
	return errors.Join(err, in.Set([]byte(keyAmnesia), []byte{1}))
}
