// SPDX-License-Identifier: GPL-3.0-or-later

package archive_test

import (
	"archive/tar"
	"bytes"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/dtnd-ltp/dtnd-ltp/internal/cli/archive"
)

// tree maps names to contents. A folder is "/", and a link "-> target".
type tree map[string]string

func (files tree) make(t *testing.T, dir string) string {
	for name, content := range files {
		path := filepath.Join(dir, name)
		require.NoError(t, os.MkdirAll(filepath.Dir(path), 0o755))
		if target, link := strings.CutPrefix(content, "-> "); link {
			require.NoError(t, os.Symlink(target, path))
		} else if content == "/" {
			require.NoError(t, os.MkdirAll(path, 0o755))
		} else {
			require.NoError(t, os.WriteFile(path, []byte(content), 0o644))
		}
	}
	return dir
}

func treeOf(t *testing.T, dir string) tree {
	files := tree{}
	require.NoError(t, filepath.WalkDir(dir, func(path string, d fs.DirEntry, err error) error {
		name, _ := filepath.Rel(dir, path)
		switch {
		case err != nil || name == ".":
		case d.IsDir():
			files[name] = "/"
		case d.Type() == fs.ModeSymlink:
			files[name], err = os.Readlink(path)
			files[name] = "-> " + files[name]
		default:
			var content []byte
			content, err = os.ReadFile(path)
			files[name] = string(content)
		}
		return err
	}))
	return files
}

// tarOf makes an archive of entries: "name", which holds its name, "name/", "name -> target", "name => hard target" and "name|", a pipe.
func tarOf(t testing.TB, entries ...string) []byte {
	var b bytes.Buffer
	w := tar.NewWriter(&b)
	for _, entry := range entries {
		h := &tar.Header{Name: entry, Mode: 0o6755}
		if name, target, found := strings.Cut(entry, " -> "); found {
			h.Typeflag, h.Name, h.Linkname = tar.TypeSymlink, name, target
		} else if name, target, found := strings.Cut(entry, " => "); found {
			h.Typeflag, h.Name, h.Linkname = tar.TypeLink, name, target
		} else if strings.HasSuffix(entry, "|") {
			h.Typeflag = tar.TypeFifo
		} else if !strings.HasSuffix(entry, "/") {
			h.Size = int64(len(entry))
		}
		require.NoError(t, w.WriteHeader(h))
		_, err := io.WriteString(w, entry[:h.Size])
		require.NoError(t, err)
	}
	require.NoError(t, w.Close())
	return b.Bytes()
}

func pack(t *testing.T, paths ...string) []byte {
	list, err := archive.Survey(paths)
	require.NoError(t, err)
	b, err := io.ReadAll(list.Open())
	require.NoError(t, err)
	require.EqualValues(t, list.Size, len(b))
	return b
}

func unpack(b []byte, dir string, overwrite bool) error {
	_, err := archive.Unpack(bytes.NewReader(b), int64(len(b)), archive.Options{Dir: dir, ID: "id", Overwrite: overwrite})
	return err
}
