// SPDX-License-Identifier: GPL-3.0-or-later

package textfile

import "fmt"

// Error is a fault at a place in a file.
type Error struct {
	File string
	Line int // from 1; 0 if the fault is in the file as a whole
	Err  error
}

// Errorf returns an *Error with a formatted cause.
func Errorf(file string, line int, format string, args ...any) error {
	return &Error{File: file, Line: line, Err: fmt.Errorf(format, args...)}
}

// Error returns "file:line: cause".
func (e *Error) Error() string {
	if e.Line == 0 {
		return fmt.Sprintf("%s: %v", e.File, e.Err)
	}
	return fmt.Sprintf("%s:%d: %v", e.File, e.Line, e.Err)
}

func (e *Error) Unwrap() error { return e.Err }
