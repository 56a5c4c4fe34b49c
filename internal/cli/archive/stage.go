// SPDX-License-Identifier: GPL-3.0-or-later

package archive

import (
	"archive/tar"
	"bufio"
	"bytes"
	"cmp"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"math"
	"os"
	"path"
	"time"

	"golang.org/x/sync/errgroup"

	"github.com/dtnd-ltp/dtnd-ltp/internal/cli/plain"
	"github.com/dtnd-ltp/dtnd-ltp/internal/input/units"
)

const (
	// maxGrowth is how much more than its own size an archive may unpack to, by the holes of
	// sparse files and by folders that have no entry. Each of those counts as folderCost.
	maxGrowth, folderCost = 1_000_000_000, 8 << 10
	// parallelSyncs lets the file system commit many small files at once.
	parallelSyncs = 32
	// typeVolume is the label that GNU tar can give an archive.
	typeVolume = 'V'
)

var (
	errGrowth = fmt.Errorf("it would unpack to over %s more than the archive's size", units.FormatSize(maxGrowth))
	errTwice  = errors.New("the archive has this name twice")
	errShort  = errors.New("the archive is cut short")

	zeros [bufferSize]byte
)

// stage is the folder that an archive fills. Every entry is created anew, in a folder that
// the stage has made, so nothing is written through a link.
type stage struct {
	root    *os.Root
	folders map[string]time.Time // when each was modified; zero if it has no entry
	files   []File
	room    int64
	syncs   errgroup.Group
	buffer  []byte
}

// fill unpacks an archive into an empty folder, and syncs it.
func fill(parent *os.Root, folder string, r io.Reader, size int64) ([]File, error) {
	root, err := parent.OpenRoot(folder)
	if err != nil {
		return nil, err
	}
	defer root.Close() //nolint:errcheck // it is only read
	s := stage{root: root, folders: map[string]time.Time{".": {}}, room: size + maxGrowth, buffer: make([]byte, bufferSize)}
	s.syncs.SetLimit(parallelSyncs)
	if err = s.read(bufio.NewReader(r)); err == nil {
		for name, modified := range s.folders {
			s.syncs.Go(func() error { return errors.Join(root.Chtimes(name, time.Time{}, modified), syncName(root, name)) })
		}
	}
	return s.files, errors.Join(err, s.syncs.Wait())
}

// position follows how much of an archive has been read, and where the zeros at the end of that begin.
type position struct{ offset, zerosFrom int64 }

func (p *position) Write(b []byte) (int, error) {
	if n := len(bytes.TrimRight(b, "\x00")); n > 0 {
		p.zerosFrom = p.offset + int64(n)
	}
	p.offset += int64(len(b))
	return len(b), nil
}

func (s *stage) read(r io.Reader) error {
	var at position
	in := tar.NewReader(io.TeeReader(r, &at))
	for entries := 0; ; entries++ {
		start := (at.offset + blockSize - 1) / blockSize * blockSize // after the padding
		h, err := in.Next()
		switch {
		case err == nil:
		case entries == 0:
			return errors.New("it is not an uncompressed tar archive that has files")
		// The mark of the end is a block of zeros. An archive that stops after an extended header gives EOF too.
		case errors.Is(err, io.EOF) && at.offset >= start+blockSize && at.zerosFrom <= start:
			return s.checkRest(r)
		case errors.Is(err, io.EOF), errors.Is(err, io.ErrUnexpectedEOF):
			return errShort
		default:
			return fmt.Errorf("the archive is damaged after %d bytes: %w", start, err)
		}
		if err := s.add(h, in); err != nil {
			return entryError(h.Name, err)
		}
	}
}

// checkRest refuses data after the end, which would be lost with the bundle.
func (s *stage) checkRest(r io.Reader) error {
	for {
		switch n, err := r.Read(s.buffer); {
		case !bytes.Equal(s.buffer[:n], zeros[:n]):
			return errors.New("more data follows the end of the archive")
		case errors.Is(err, io.EOF):
			return nil
		case err != nil:
			return err
		}
	}
}

func (s *stage) add(h *tar.Header, content io.Reader) error {
	if h.Typeflag == tar.TypeXGlobalHeader || h.Typeflag == typeVolume {
		return nil
	}
	name, err := localName(h.Name)
	if err == nil {
		err = s.makeFolder(path.Dir(name), nil)
	}
	if err != nil {
		return err
	}
	size := int64(0)
	switch h.Typeflag {
	case tar.TypeDir:
		return s.makeFolder(name, h)
	case tar.TypeReg, tar.TypeCont, tar.TypeGNUSparse:
		size, err = h.Size, s.makeFile(name, h, content)
	case tar.TypeSymlink:
		if err = checkLink(name, h.Linkname); err == nil {
			err = s.root.Symlink(h.Linkname, name)
		}
	case tar.TypeLink:
		if size, err = s.makeHardLink(name, h.Linkname); errors.Is(err, fs.ErrExist) && path.Clean(h.Linkname) == name {
			return nil // GNU tar writes this for a file that it is given twice
		}
	default:
		err = errSpecial
	}
	if errors.Is(err, fs.ErrExist) {
		return errTwice
	}
	s.files = append(s.files, File{name, size})
	return err
}

// modifiedAt keeps to the years 1678 to 2262, outside which Chtimes wraps round.
func modifiedAt(h *tar.Header) time.Time {
	const limit = math.MaxInt64/int64(time.Second) - 1
	return time.Unix(min(max(h.ModTime.Unix(), -limit), limit), int64(h.ModTime.Nanosecond()))
}

func (s *stage) spend(size int64) error {
	if size > s.room {
		return errGrowth
	}
	s.room -= size
	return nil
}

func (s *stage) makeFolder(name string, h *tar.Header) error {
	modified, made := s.folders[name]
	mode, cost := fs.ModePerm, int64(folderCost)
	if h != nil {
		modified, mode, cost = modifiedAt(h), fs.FileMode(h.Mode).Perm()|0o700, 0
	}
	if s.folders[name] = modified; made {
		return nil
	}
	err := cmp.Or(s.makeFolder(path.Dir(name), nil), s.spend(cost))
	if err == nil {
		err = s.root.Mkdir(name, mode)
	}
	if errors.Is(err, fs.ErrExist) {
		return fmt.Errorf("%s is in the archive too, and not as a folder", plain.Name(name))
	}
	return err
}

// makeFile keeps the permissions that the umask allows, and never set-user-ID or the like.
func (s *stage) makeFile(name string, h *tar.Header, content io.Reader) error {
	if err := s.spend(h.Size); err != nil {
		return err
	}
	f, err := s.root.OpenFile(name, os.O_WRONLY|os.O_CREATE|os.O_EXCL, fs.FileMode(h.Mode).Perm()|0o400)
	if err != nil {
		return err
	}
	if err = s.write(f, content, h.Size); err == nil {
		err = s.root.Chtimes(name, time.Time{}, modifiedAt(h))
	}
	if err != nil {
		return errors.Join(err, f.Close())
	}
	s.syncs.Go(func() error { return errors.Join(f.Sync(), f.Close()) })
	return nil
}

// write leaves holes for long runs of zeros, so that a sparse file stays one.
func (s *stage) write(f *os.File, content io.Reader, size int64) error {
	for offset := int64(0); offset < size; offset += bufferSize {
		chunk := s.buffer[:min(bufferSize, size-offset)]
		_, err := io.ReadFull(content, chunk)
		if last := size-offset <= bufferSize; err == nil && (last || !bytes.Equal(chunk, zeros[:])) {
			_, err = f.WriteAt(chunk, offset)
		}
		if errors.Is(err, io.ErrUnexpectedEOF) {
			return errShort
		} else if err != nil {
			return err
		}
	}
	return nil
}

// makeHardLink takes only a file: a symbolic link could lead elsewhere from its second place.
func (s *stage) makeHardLink(name, target string) (size int64, _ error) {
	if local, err := localName(target); err == nil {
		if info, err := s.root.Lstat(local); err == nil && info.Mode().IsRegular() {
			return info.Size(), s.root.Link(local, name)
		}
	}
	return 0, fmt.Errorf("the hard link to %.200q is not to a file of the archive", target)
}
