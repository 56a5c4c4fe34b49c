// SPDX-License-Identifier: GPL-3.0-or-later

package tomlfile

import (
	"errors"
	"fmt"
	"slices"
	"strconv"
	"strings"
)

// Path names a key, with array indices from 0 as elements of their own.
type Path []string

// Key returns the path of a key below this one.
func (p Path) Key(keys ...string) Path { return slices.Concat(p, keys) }

// String returns the path as in "peer[2].address", counting from 1.
func (p Path) String() string {
	var b strings.Builder
	for i, element := range p {
		if index, err := strconv.Atoi(element); err == nil {
			fmt.Fprintf(&b, "[%d]", index+1)
			continue
		}
		if i > 0 {
			b.WriteByte('.')
		}
		b.WriteString(element)
	}
	return b.String()
}

// Errorf returns an error about the key's value, for code that may not have a file. [File.Locate] adds the line.
func (p Path) Errorf(format string, args ...any) error {
	return &keyError{p, fmt.Errorf(format, args...)}
}

type keyError struct {
	path Path
	err  error
}

func (e *keyError) Error() string { return fmt.Sprintf("%v: %v", e.path, e.err) }

func (e *keyError) Unwrap() error { return e.err }

// Locate gives an error from [Path.Errorf] its file and line, and returns any other as it is. So does a nil file.
func (f *File) Locate(err error) error {
	if key, ok := errors.AsType[*keyError](err); ok && f != nil {
		return f.Errorf(key.path, "%w", err)
	}
	return err
}

// Adopt is [Path.Errorf] for an error whose text starts with a dotted key below this one and a colon.
func (p Path) Adopt(err error) error {
	if err == nil {
		return nil
	}
	key, cause, found := strings.Cut(err.Error(), ": ")
	if !found || strings.ContainsAny(key, " \"") {
		return p.Errorf("%w", err)
	}
	return p.Key(strings.Split(key, ".")...).Errorf("%s", cause)
}

// Path returns the name by which the file was loaded.
func (f *File) Path() string { return f.name }
