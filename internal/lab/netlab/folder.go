// SPDX-License-Identifier: GPL-3.0-or-later

package netlab

import (
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"time"

	bolt "go.etcd.io/bbolt"
	bolterrors "go.etcd.io/bbolt/errors"
)

// lockFile marks a folder as a lab's, and is locked while that runs.
const lockFile = ".lab"

// takeFolder makes a folder this lab's own, until the result is closed.
func takeFolder(dir string) (io.Closer, error) {
	entries, err := os.ReadDir(dir)
	if errors.Is(err, fs.ErrNotExist) {
		err = os.MkdirAll(dir, 0o777)
	}
	if err != nil {
		return nil, err
	}
	if len(entries) > 0 && !slices.ContainsFunc(entries, func(e fs.DirEntry) bool { return e.Name() == lockFile }) {
		return nil, fmt.Errorf("%s has files that are not a lab's; choose a new or an empty folder with --out", dir)
	}
	// An empty database is the one lock at hand that works on every platform.
	lock, err := bolt.Open(filepath.Join(dir, lockFile), 0o600, &bolt.Options{Timeout: time.Millisecond})
	if errors.Is(err, bolterrors.ErrTimeout) {
		return nil, fmt.Errorf("a lab is running in %s; stop it, or choose another folder with --out", dir)
	} else if err != nil {
		return nil, fmt.Errorf("%s: %w", filepath.Join(dir, lockFile), err)
	}
	return lock, nil
}
