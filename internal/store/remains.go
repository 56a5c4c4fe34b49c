// SPDX-License-Identifier: GPL-3.0-or-later

package store

import (
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"strings"
	"syscall"

	"github.com/dtnd-ltp/dtnd-ltp/internal/base/record"
	"github.com/dtnd-ltp/dtnd-ltp/internal/base/rope"
	"github.com/dtnd-ltp/dtnd-ltp/internal/store/pages"
)

// Remains is a stopped node's store, in whatever state, open for reading. No node can start on it until it is closed.
type Remains struct {
	// Flaws are what is wrong with it, other than with records and their data.
	Flaws []string

	dir     string
	version int
	index   *stillIndex
	data    *disk
	cache   *cache
}

// Found is a record that fits its checksum. Its key and value are valid only during a visit.
type Found struct {
	Key, Value []byte
	// Data has yet to be checked, with [Verify].
	Data rope.Rope
	// Corrected means that one byte of the record was wrong.
	Corrected bool
	// Unsure means that it is from a page of the index that may be out of date. It may have been changed or deleted since.
	Unsure bool

	encoded []byte
}

// Examine opens the store in a folder without changing it.
func Examine(dir string) (_ *Remains, err error) {
	r := &Remains{dir: dir, data: &disk{dir: dir, readers: readers{open: map[uint64]*os.File{}}}}
	r.cache = &cache{medium: r.data}
	if err := r.open(); err != nil {
		return nil, fmt.Errorf("store %s: %w", dir, err)
	}
	return r, nil
}

func (r *Remains) open() (err error) {
	if info, err := os.Stat(r.dir); err != nil {
		return errors.Unwrap(err)
	} else if !info.IsDir() {
		return errors.New("it is a file: name the folder that is the node's store.path, or one in which tar has unpacked a backup")
	}
	r.version, err = readFormat(r.dir)
	unmarked := errors.Is(err, fs.ErrNotExist)
	if unmarked || errors.Is(err, ErrDamaged) {
		r.version, r.Flaws = Version, append(r.Flaws, formatName+" is missing, or does not give a format version")
	} else if err != nil {
		return err
	}
	r.index, err = surveyIndex(filepath.Join(r.dir, indexName))
	if errors.Is(err, fs.ErrNotExist) {
		if files, _ := r.data.Files(); unmarked && len(files) == 0 {
			return fmt.Errorf("it is not a store: it has no %s and no %s", formatName, indexName)
		}
		r.index = &stillIndex{Survey: pages.Open(strings.NewReader(""), 0, string(bucketName)).Survey()}
		r.Flaws = append(r.Flaws, indexName+" is missing")
		return nil
	}
	if err != nil {
		return err
	}
	for _, flaw := range r.index.Flaws {
		r.Flaws = append(r.Flaws, indexName+": "+flaw.Text)
	}
	return nil
}

// Records visits all that can be read, nearly all in order, and the unsure ones last.
func (r *Remains) Records(visit func(Found) error) (pages.Loss, error) {
	return r.index.Salvage(recordSum{}, func(found pages.Record) error {
		var data rope.Builder
		value, err := decodeRecord(found.Key, found.Value, func(e extent) { data.AppendPart(r.cache.part(e)) })
		if err != nil {
			return fmt.Errorf("record %q: %w", found.Key, err)
		}
		return visit(Found{found.Key, value, data.Rope(), found.Corrected, found.Unsure, found.Value})
	})
}

// Close lets a node start.
func (r *Remains) Close() {
	r.data.readers.close()
	r.index.close()
}

// Queue returns the name of the queue that a record is part of, and its entries there.
func (f Found) Queue() (name string, entries []Entry, _ error) {
	name, position, _ := strings.Cut(string(f.Key), "\x00")
	if len(position) != 8 {
		return "", nil, record.ErrMalformed
	}
	r, err := (&Queue{store: Memory(), prefix: name + "\x00"}).decodeRun(f.Key, f.Value, f.Data)
	if err != nil {
		return "", nil, err
	}
	for _, e := range r.entries {
		if e.run != nil {
			e.run = nil
			entries = append(entries, e)
		}
	}
	return name, entries, nil
}

// Verify reads stored data. If the error is not [ErrDamaged], the data may yet be intact.
func Verify(data rope.Rope) error {
	_, err := data.WriteTo(io.Discard)
	if errors.Is(err, syscall.EIO) && !errors.Is(err, ErrDamaged) {
		return fmt.Errorf("%w: %w", ErrDamaged, err)
	}
	return err
}
