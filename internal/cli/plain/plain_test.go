// SPDX-License-Identifier: GPL-3.0-or-later

package plain_test

import (
	"errors"
	"fmt"
	"io/fs"
	"testing"

	"github.com/stretchr/testify/assert"

	"github.com/dtnd-ltp/dtnd-ltp/internal/cli/plain"
)

func TestName(t *testing.T) {
	for name, want := range map[string]string{
		"my küche/月.jpg": "my küche/月.jpg", `C:\dir`: `C:\dir`,
		"a\x1b[2Jb": `"a\x1b[2Jb"`, "a\nb\tc": `"a\nb\tc"`, "\x9b\u009b": `"\x9b\u009b"`, "gpj\u202e.exe": `"gpj\u202e.exe"`, `"a\n"`: `"\"a\\n\""`,
	} {
		assert.Equal(t, want, plain.Name(name))
	}
}

func TestErrorKeepsOnlyItsOwnLines(t *testing.T) {
	err := errors.Join(
		fmt.Errorf("reading: %w", &fs.PathError{Op: "open", Path: "a\nb/c", Err: fs.ErrNotExist}),
		errors.New("a\nb is odd"), errors.New("bell\a"))
	assert.Equal(t, `reading: open "a\nb/c": file does not exist`+"\n"+`"a\nb" is odd`+"\nbell\ufffd", plain.Error(err, "a\nb"))
}
