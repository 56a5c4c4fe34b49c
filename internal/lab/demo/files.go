// SPDX-License-Identifier: GPL-3.0-or-later

package demo

import (
	"crypto/rand"
	"crypto/sha256"
	"fmt"
	"os"
	"path/filepath"
)

// files are those to send, and their hashes.
type files struct {
	paths  []string
	size   int64
	hashes map[[sha256.Size]byte]string
}

// writeFiles makes small files, which will share a block, and large ones, which get their own.
func writeFiles(dir string) (*files, error) {
	if err := os.Mkdir(dir, 0o700); err != nil {
		return nil, err
	}
	f := &files{hashes: map[[sha256.Size]byte]string{}}
	sizes := []int{300_000, 1_000_000, 2_500_000}
	for i := range 20 {
		sizes = append([]int{200 + 100*i}, sizes...)
	}
	for i, size := range sizes {
		path, content := filepath.Join(dir, fmt.Sprintf("file-%02d", i+1)), make([]byte, size)
		_, _ = rand.Read(content) // it never fails
		if err := os.WriteFile(path, content, 0o600); err != nil {
			return nil, err
		}
		f.paths, f.size, f.hashes[sha256.Sum256(content)] = append(f.paths, path), f.size+int64(size), path
	}
	return f, nil
}

// check wants each file to have arrived exactly once.
func (f *files) check(received []string) error {
	arrivals := map[string]int{}
	for _, path := range received {
		content, err := os.ReadFile(path)
		if err != nil {
			return err
		}
		arrivals[f.hashes[sha256.Sum256(content)]]++
	}
	for _, path := range f.paths {
		if arrivals[path] != 1 {
			return fmt.Errorf("%s arrived intact %d times", filepath.Base(path), arrivals[path])
		}
	}
	return nil
}
