// SPDX-License-Identifier: GPL-3.0-or-later

package archive

import (
	"crypto/rand"
	"errors"
	"io"
	"os"
	"path"
	"path/filepath"
	"runtime"
)

// File is a file or a link that an archive has put in place.
type File struct {
	Path string
	Size int64
}

// Options say how an archive is unpacked.
type Options struct {
	// Dir is the folder, which must exist. Nothing outside it is touched.
	Dir string
	// ID is a file name that stays the same if the archive is unpacked again, so that what a kill has left can be removed.
	ID string
	// Overwrite lets files and links replace files and links. A folder is never replaced, and replaces nothing.
	Overwrite bool
}

// Unpack reads an archive of a size, and returns once all of it is durable in the folder.
// One that it refuses leaves nothing there.
func Unpack(r io.Reader, size int64, o Options) (_ []File, err error) {
	out, err := os.OpenRoot(o.Dir)
	if err != nil {
		return nil, err
	}
	defer out.Close() //nolint:errcheck // it is only read

	// The inner folder is this call's alone, even if another process has come by the same archive.
	outer := stagePrefix + o.ID
	inner := path.Join(outer, rand.Text())
	if err := out.RemoveAll(outer); err != nil {
		return nil, err
	}
	defer func() {
		err = errors.Join(err, out.RemoveAll(inner))
		_ = out.Remove(outer) // unless that process is using it
	}()
	if err := out.MkdirAll(inner, 0o700); err != nil {
		return nil, err
	}
	files, err := fill(out, inner, r, size)
	if err != nil {
		return nil, err
	}
	m := merger{root: out, stage: inner, overwrite: o.Overwrite}
	if err := m.plan("."); err != nil {
		return nil, err
	}
	for i := range files {
		files[i].Path = filepath.Join(o.Dir, files[i].Path)
	}
	return files, m.apply()
}

// syncName makes a file or a folder durable.
func syncName(root *os.Root, name string) error {
	if runtime.GOOS == "windows" {
		return nil // it flushes only what is open for writing, and NTFS journals its names
	}
	f, err := root.Open(name)
	if err != nil {
		return err
	}
	return errors.Join(f.Sync(), f.Close())
}

// namesIn takes names in any encoding, as [os.Root.FS] does not.
func namesIn(root *os.Root, name string) ([]string, error) {
	f, err := root.Open(name)
	if err != nil {
		return nil, err
	}
	defer f.Close() //nolint:errcheck // it is only read
	return f.Readdirnames(0)
}
