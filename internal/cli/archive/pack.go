// SPDX-License-Identifier: GPL-3.0-or-later

package archive

import (
	"archive/tar"
	"bufio"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path"
	"path/filepath"
	"strings"
	"time"

	"github.com/dtnd-ltp/dtnd-ltp/internal/cli/plain"
)

const (
	blockSize  = 512
	bufferSize = 256 << 10
)

// List is the files of an archive that is yet to be written.
type List struct {
	// Size is the exact length of the archive.
	Size int64

	members []member
	places  map[string]string // the path that each name stands for
}

type member struct {
	path, name, link string
	size             int64
	mode             fs.FileMode
	modified         time.Time
}

// Survey lists paths and all that is in them, and refuses what [Unpack] would. A path below the working folder
// keeps its name, and of any other only the last part is kept. A link is followed only if it is one of the paths.
func Survey(paths []string) (*List, error) {
	l := &List{Size: 2 * blockSize, places: map[string]string{}}
	for _, p := range paths {
		place, err := filepath.Abs(p)
		if err != nil {
			return nil, err
		}
		name := filepath.Clean(p)
		if !filepath.IsLocal(p) {
			name = filepath.Join(".", filepath.Base(place))
		}
		info, err := os.Stat(p)
		if err == nil {
			err = l.walk(p, filepath.ToSlash(name), info)
		}
		if err != nil {
			return nil, err
		}
	}
	if len(l.members) == 0 {
		return nil, errors.New("the folder is empty")
	}
	return l, l.checkFolders()
}

func (l *List) walk(p, name string, info fs.FileInfo) error {
	if earlier, taken := l.places[name]; taken {
		if sameFile(earlier, p) {
			return nil
		}
		return fmt.Errorf("%s and %s would both be named %s", plain.Name(earlier), plain.Name(p), plain.Name(name))
	}
	if name != "." {
		if err := l.add(member{path: p, name: name, mode: info.Mode(), modified: info.ModTime()}, info.Size()); err != nil {
			return entryError(p, err)
		}
	}
	if !info.IsDir() {
		return nil
	}
	entries, err := os.ReadDir(p)
	for i := 0; i < len(entries) && err == nil; i++ {
		if info, err = entries[i].Info(); err == nil {
			// Not Join, which would take "link/.." for the folder that the link is in.
			err = l.walk(strings.TrimSuffix(p, "/")+"/"+info.Name(), path.Join(name, info.Name()), info)
		}
	}
	return err
}

func sameFile(a, b string) bool {
	infoA, errA := os.Stat(a)
	infoB, errB := os.Stat(b)
	return a == b || errA == nil && errB == nil && os.SameFile(infoA, infoB)
}

func (l *List) add(m member, size int64) (err error) {
	if _, err := localName(m.name); err != nil {
		return err
	}
	switch m.mode.Type() {
	case 0:
		m.size = size
	case fs.ModeDir:
	case fs.ModeSymlink:
		if m.link, err = os.Readlink(m.path); err == nil {
			err = checkLink(m.name, m.link)
		}
	default:
		err = errSpecial
	}
	if err != nil {
		return err
	}
	l.members, l.places[m.name] = append(l.members, m), m.path
	l.Size += (m.size + blockSize - 1) / blockSize * blockSize
	return tar.NewWriter(counter{&l.Size}).WriteHeader(m.header())
}

// checkFolders refuses a name that passes through a link or a file of the same archive.
func (l *List) checkFolders() error {
	leaves := map[string]bool{}
	for _, m := range l.members {
		leaves[m.name] = !m.mode.IsDir()
	}
	for _, m := range l.members {
		for dir := path.Dir(m.name); dir != "."; dir = path.Dir(dir) {
			if leaves[dir] {
				return entryError(m.path, fmt.Errorf("%s is in the archive too, and not as a folder", plain.Name(dir)))
			}
		}
	}
	return nil
}

type counter struct{ bytes *int64 }

func (c counter) Write(p []byte) (int, error) {
	*c.bytes += int64(len(p))
	return len(p), nil
}

// header has no owner, who would mean nothing at the far end.
func (m member) header() *tar.Header {
	h := &tar.Header{Typeflag: tar.TypeReg, Name: m.name, Size: m.size, Mode: int64(m.mode.Perm()), ModTime: m.modified.Truncate(time.Second)}
	if m.mode.IsDir() {
		h.Typeflag, h.Name = tar.TypeDir, m.name+"/"
	} else if m.link != "" {
		h.Typeflag, h.Linkname = tar.TypeSymlink, filepath.ToSlash(m.link)
	}
	return h
}

// Open returns the archive, which is made as it is read. Reading fails if a file's size has changed.
func (l *List) Open() io.ReadCloser {
	r, w := io.Pipe()
	go func() { w.CloseWithError(l.write(w)) }()
	return r
}

func (l *List) write(w io.Writer) error {
	buffered, buffer := bufio.NewWriterSize(w, bufferSize), make([]byte, bufferSize)
	out := tar.NewWriter(buffered)
	for _, m := range l.members {
		err := out.WriteHeader(m.header())
		if err == nil && m.mode.IsRegular() {
			err = m.copyTo(out, buffer)
		}
		if err != nil {
			return err
		}
	}
	return errors.Join(out.Close(), buffered.Flush())
}

func (m member) copyTo(out *tar.Writer, buffer []byte) error {
	f, err := os.Open(m.path)
	if err != nil {
		return err
	}
	defer f.Close() //nolint:errcheck // it is only read
	n, err := io.CopyBuffer(out, struct{ io.Reader }{f}, buffer)
	if errors.Is(err, tar.ErrWriteTooLong) || err == nil && n < m.size {
		return entryError(m.path, errors.New("its size changed while it was read"))
	}
	return err
}
