// SPDX-License-Identifier: GPL-3.0-or-later

package store

import (
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"runtime"
)

const (
	// Version is the format that this code writes. It covers the records of every package.
	Version = 2

	formatName = "FORMAT"
	formatText = "dtnd-ltp store %d\n"
	indexName  = "index.db"
	dataName   = "data"
)

// prepare checks the format of the store in a folder, or sets a new one up.
// The marker is written last, so a store that has one is whole.
func prepare(dir string) error {
	_, err := readFormat(dir)
	if errors.Is(err, fs.ErrNotExist) {
		return create(dir)
	}
	if err != nil {
		return err
	}
	if info, err := os.Stat(filepath.Join(dir, indexName)); errors.Is(err, fs.ErrNotExist) || err == nil && info.Size() == 0 {
		return fmt.Errorf("%w: %s is missing or empty", ErrDamaged, indexName)
	}
	return os.MkdirAll(filepath.Join(dir, dataName), 0o700)
}

func readFormat(dir string) (version int, _ error) {
	text, err := os.ReadFile(filepath.Join(dir, formatName))
	if err != nil {
		return 0, err
	}
	if _, err := fmt.Sscanf(string(text), formatText, &version); err != nil || version < 1 {
		return 0, fmt.Errorf("%w: %s does not give a format version", ErrDamaged, formatName)
	}
	if version > Version {
		return 0, fmt.Errorf("its format is version %d, and this release reads up to version %d: use a newer dtnd-ltp or, "+
			"if none has run on it, delete its damaged %s file and run: dtnd-ltp store repair %s", version, Version, formatName, shellWord(dir))
	}
	return version, nil
}

func create(dir string) error {
	if entries, _ := os.ReadDir(filepath.Join(dir, dataName)); len(entries) > 0 {
		return fmt.Errorf("%w, or is not one: it has a %s folder but no %s file", ErrDamaged, dataName, formatName)
	}
	if err := createIndex(filepath.Join(dir, indexName)); err != nil {
		return err
	}
	if err := os.MkdirAll(filepath.Join(dir, dataName), 0o700); err != nil {
		return err
	}
	return writeFormat(dir, Version)
}

// migrate brings a sound store that this process has locked up to date. Version 2 reads every record
// of version 1, so it has only to keep older releases away from the records that it will write.
func migrate(dir string) error {
	if version, err := readFormat(dir); err != nil || version == Version {
		return err
	}
	return writeFormat(dir, Version)
}

func writeFormat(dir string, version int) error {
	f, err := os.CreateTemp(dir, formatName+".*")
	if err != nil {
		return err
	}
	_, err = fmt.Fprintf(f, formatText, version)
	if err = errors.Join(err, f.Sync(), f.Close(), SyncDir(dir)); err != nil {
		return err
	}
	if err := os.Rename(f.Name(), filepath.Join(dir, formatName)); err != nil {
		return err
	}
	return errors.Join(SyncDir(dir), SyncDir(filepath.Dir(filepath.Clean(dir))))
}

// SyncDir makes the names in a folder durable.
func SyncDir(dir string) error {
	if runtime.GOOS == "windows" {
		return nil // a folder cannot be flushed there; NTFS journals its names
	}
	f, err := os.Open(dir)
	if err != nil {
		return err
	}
	return errors.Join(f.Sync(), f.Close())
}
