// SPDX-License-Identifier: GPL-3.0-or-later

package textfile

import (
	"errors"
	"fmt"
	"io"
	"io/fs"
	"math"
	"os"

	"github.com/dtnd-ltp/dtnd-ltp/internal/input/units"
)

// Read returns the text of a file of at most limit bytes, as Decode gives it.
// Its error is an *Error.
func Read(path string, limit int64) (string, error) {
	data, err := readBytes(path, limit)
	if pathErr, ok := errors.AsType[*fs.PathError](err); ok {
		err = pathErr.Err // the path is said once
	}
	if err != nil {
		return "", &Error{File: path, Err: err}
	}
	return FromBytes(path, data, limit)
}

// FromBytes is Read for a file that is already in memory.
func FromBytes(name string, data []byte, limit int64) (string, error) {
	if int64(len(data)) > limit {
		return "", &Error{File: name, Err: fmt.Errorf("the file is larger than the limit of %s", units.FormatSize(limit))}
	}
	text, err := Decode(data)
	if err != nil {
		return "", &Error{File: name, Err: err}
	}
	return text, nil
}

// readBytes reads at most one byte past the limit, so a pipe is bounded too.
func readBytes(path string, limit int64) ([]byte, error) {
	f, err := os.Open(path)
	if err != nil {
		return nil, err
	}
	data, err := io.ReadAll(io.LimitReader(f, min(limit, math.MaxInt64-1)+1))
	return data, errors.Join(err, f.Close())
}
