// SPDX-License-Identifier: GPL-3.0-or-later

package archive

import (
	"bytes"
	"errors"
	"io"
	"io/fs"
	"os"
	"path"
	"path/filepath"
	"slices"

	"golang.org/x/sync/errgroup"
)

// ErrExists says that a file is in the way, which [Options.Overwrite] would replace.
var ErrExists = errors.New("it exists already, with other content")

var errKind = errors.New("it exists already, and only one of the two is a folder")

// merger moves what is in a stage to its place in the root. It descends only into real folders, never through a link.
type merger struct {
	root      *os.Root
	stage     string
	overwrite bool

	added, replaced []string
	kept            []string // folders that gain names, and files that are there already
	buffer          []byte
}

// plan finds what is to become of the names in a folder that both sides have, and changes nothing.
func (m *merger) plan(folder string) error {
	names, err := namesIn(m.root, path.Join(m.stage, folder))
	slices.Sort(names)
	m.kept = append(m.kept, folder)
	for i := 0; i < len(names) && err == nil; i++ {
		err = m.planName(path.Join(folder, names[i]))
	}
	return err
}

func (m *merger) planName(name string) error {
	present, err := m.root.Lstat(name)
	if errors.Is(err, fs.ErrNotExist) {
		m.added = append(m.added, name)
		return nil
	}
	staged, stagedErr := m.root.Lstat(path.Join(m.stage, name))
	switch err = errors.Join(err, stagedErr); {
	case err != nil:
		return err
	case present.IsDir() && staged.IsDir():
		return m.plan(name)
	case present.IsDir() || staged.IsDir():
		err = errKind
	case m.overwrite:
		m.replaced = append(m.replaced, name)
	default:
		err = m.keep(name, present, staged)
	}
	if err != nil {
		return entryError(filepath.Join(m.root.Name(), name), err)
	}
	return nil
}

// keep accepts what is in place only if it is what the archive holds.
func (m *merger) keep(name string, present, staged fs.FileInfo) error {
	if present.Mode().Type() != staged.Mode().Type() || present.Size() != staged.Size() {
		return ErrExists
	}
	if present.Mode().IsRegular() {
		m.kept = append(m.kept, name)
		return m.compare(name, present.Size())
	}
	a, errA := m.root.Readlink(name)
	b, errB := m.root.Readlink(path.Join(m.stage, name))
	if err := errors.Join(errA, errB); err != nil || a == b {
		return err
	}
	return ErrExists
}

func (m *merger) compare(name string, size int64) error {
	var files [2]*os.File
	for i, name := range []string{name, path.Join(m.stage, name)} {
		f, err := m.root.Open(name)
		if err != nil {
			return err
		}
		defer f.Close() //nolint:errcheck // it is only read
		files[i] = f
	}
	if m.buffer == nil {
		m.buffer = make([]byte, 2*bufferSize)
	}
	for ; size > 0; size -= bufferSize {
		n := min(size, bufferSize)
		a, b := m.buffer[:n], m.buffer[n:2*n]
		_, errA := io.ReadFull(files[0], a)
		_, errB := io.ReadFull(files[1], b)
		if err := errors.Join(errA, errB); err != nil {
			return err
		}
		if !bytes.Equal(a, b) {
			return ErrExists
		}
	}
	return nil
}

// apply carries out the plan, and makes it durable.
func (m *merger) apply() error {
	for _, name := range m.added {
		if err := m.add(name); err != nil {
			return err
		}
	}
	for _, name := range m.replaced {
		if err := m.root.Rename(path.Join(m.stage, name), name); err != nil {
			return err
		}
	}
	var syncs errgroup.Group
	syncs.SetLimit(parallelSyncs)
	for _, name := range m.kept {
		syncs.Go(func() error { return syncName(m.root, name) })
	}
	return syncs.Wait()
}

// add links where it can, since that fails if another program has just taken the name. A folder
// is renamed, which replaces no file either, and so is all on a file system without hard links.
func (m *merger) add(name string) error {
	staged := path.Join(m.stage, name)
	if err := m.root.Link(staged, name); err == nil || errors.Is(err, fs.ErrExist) {
		return err
	}
	return m.root.Rename(staged, name)
}
