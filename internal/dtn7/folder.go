// SPDX-License-Identifier: GPL-3.0-or-later

package dtn7

import (
	"cmp"
	"crypto/sha256"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"iter"
	"os"
	"path/filepath"

	"github.com/dtnd-ltp/dtnd-ltp/internal/base/rope"
	"github.com/dtnd-ltp/dtnd-ltp/internal/bundle"
)

const (
	// These bound the memory that a large folder, or a large file, takes.
	namesAtOnce = 256
	pieceSize   = 64 << 10
)

// errCollected says that dtnd has deleted a file, which it does once the bundle has expired.
var errCollected = errors.New("dtnd has deleted the file")

// folder is the path of dtnd's store, or empty if that is unknown. It has a file for each bundle, which dtnd writes once.
type folder string

func (f folder) bundles() string { return filepath.Join(string(f), "bundles") }

func (f folder) readable() bool {
	if f == "" {
		return false
	}
	for _, err := range f.files() {
		return err == nil || errors.Is(err, errCollected)
	}
	return true
}

// files yields the bundles' files, in no order.
func (f folder) files() iter.Seq2[fs.FileInfo, error] {
	return func(yield func(fs.FileInfo, error) bool) {
		dir, err := os.Open(f.bundles())
		if err == nil {
			defer func() { _ = dir.Close() }() // it was only read
		}
		for err == nil {
			var entries []fs.DirEntry
			entries, err = dir.ReadDir(namesAtOnce)
			for _, entry := range entries {
				if info, err := entry.Info(); entry.Type().IsRegular() && !yield(info, collected(err)) {
					return
				}
			}
		}
		if !errors.Is(err, io.EOF) {
			yield(nil, err)
		}
	}
}

func collected(err error) error {
	if errors.Is(err, fs.ErrNotExist) {
		return errCollected
	}
	return err
}

// versionOf tells a file from what it was while dtnd wrote it, and from an earlier bundle with the same ID.
func versionOf(file fs.FileInfo) fingerprint {
	sum := sha256.Sum256(fmt.Appendf(nil, "%s %d %d", file.Name(), file.Size(), file.ModTime().UnixNano()))
	return fingerprint(sum[:])
}

// read parses a file into b, which is good until the result is closed.
func (f folder) read(file fs.FileInfo, b *bundle.Bundle) (io.Closer, error) {
	open, err := os.Open(filepath.Join(f.bundles(), file.Name()))
	if err != nil {
		return nil, collected(err)
	}
	var data rope.Builder
	for offset := int64(0); offset < file.Size(); offset += pieceSize {
		size := int(min(pieceSize, file.Size()-offset))
		data.AppendPart(rope.Part{Source: &piece{open, offset, size}, Len: size})
	}
	if err = b.Parse(data.Rope()); err == nil {
		err = b.Verify()
	}
	if err != nil {
		return nil, cmp.Or(open.Close(), err)
	}
	return open, nil
}

// piece is a stretch of a file, as a rope.Source.
type piece struct {
	file   *os.File
	offset int64
	size   int
}

func (p *piece) Load() ([]byte, error) {
	data := make([]byte, p.size)
	_, err := p.file.ReadAt(data, p.offset)
	return data, err
}
