// SPDX-License-Identifier: GPL-3.0-or-later

package dtn7test

import (
	"crypto/sha256"
	"fmt"
	"os"
	"path/filepath"
	"testing"
	"time"

	"github.com/stretchr/testify/require"
)

// Store puts a bundle in a folder as dtnd does in its store, and returns the file's path.
func Store(t testing.TB, dir string, data []byte) string {
	t.Helper()
	path := filepath.Join(dir, "bundles", fmt.Sprintf("%x", sha256.Sum256([]byte(Parse(t, data).ID()))))
	require.NoError(t, os.MkdirAll(filepath.Dir(path), 0o700))
	Write(t, path, data)
	return path
}

// Write dates a file by the test's clock, which may be virtual.
func Write(t testing.TB, path string, data []byte) {
	t.Helper()
	require.NoError(t, os.WriteFile(path, data, 0o600))
	require.NoError(t, os.Chtimes(path, time.Now(), time.Now()))
}
