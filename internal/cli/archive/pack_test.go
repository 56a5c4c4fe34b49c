// SPDX-License-Identifier: GPL-3.0-or-later

package archive_test

import (
	"bytes"
	"io"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/dtnd-ltp/dtnd-ltp/internal/cli/archive"
)

var varied = tree{
	"d": "/", "d/empty": "/", "d/none": "", "d/küche 月": "a", "d/\x1b[2J\n": "b", "d/latin\xe9": "c", "d/" + strings.Repeat("long", 60): "d",
	"d/large": strings.Repeat("x", 300_000) + strings.Repeat("\x00", 800_000), "d/up": "-> ../top", "d/dangling": "-> gone", "top": "e",
}

func TestRoundTripKeepsNamesTimesAndPermissions(t *testing.T) {
	in, out, then := varied.make(t, t.TempDir()), t.TempDir(), time.Unix(1e9, 0)
	t.Chdir(in)
	for _, name := range []string{"top", "d"} {
		require.NoError(t, os.Chmod(name, 0o700))
		require.NoError(t, os.Chtimes(name, then, then))
	}
	require.NoError(t, unpack(pack(t, "."), out, false))
	assert.Equal(t, varied, treeOf(t, out))
	for _, name := range []string{"top", "d"} {
		info, err := os.Stat(filepath.Join(out, name))
		require.NoError(t, err)
		assert.EqualValues(t, 0o700, info.Mode().Perm())
		assert.Equal(t, then, info.ModTime())
	}
}

func gnuTar(t *testing.T, input []byte, args ...string) []byte {
	if version, _ := exec.Command("tar", "--version").Output(); !bytes.Contains(version, []byte("GNU")) {
		t.Skip("GNU tar is not installed")
	}
	cmd := exec.Command("tar", args...)
	cmd.Stdin, cmd.Stderr = bytes.NewReader(input), t.Output()
	output, err := cmd.Output()
	require.NoError(t, err)
	return output
}

func TestGNUTarReadsOursAndWeReadItsFormats(t *testing.T) {
	in, out := varied.make(t, t.TempDir()), t.TempDir()
	gnuTar(t, pack(t, filepath.Join(in, "d"), filepath.Join(in, "top")), "-xC", out)
	require.Equal(t, varied, treeOf(t, out))

	require.NoError(t, os.Link(filepath.Join(in, "top"), filepath.Join(in, "hard")))
	require.NoError(t, os.Truncate(filepath.Join(in, "d/none"), 1<<20))
	for _, format := range []string{"gnu", "oldgnu", "posix"} {
		out := t.TempDir()
		require.NoError(t, unpack(gnuTar(t, nil, "-cSC", in, "--label=x", "--format", format, ".", "./top"), out, false), format)
		assert.Equal(t, treeOf(t, in), treeOf(t, out), format)
	}
}

func TestSmallArchiveCannotFillTheDisk(t *testing.T) {
	in, out := tree{"hole": ""}.make(t, t.TempDir()), t.TempDir()
	require.NoError(t, os.Truncate(filepath.Join(in, "hole"), 2e9))
	assert.ErrorContains(t, unpack(gnuTar(t, nil, "-cSC", in, "hole"), out, false), "hole: it would unpack to over 1 GB more")
	assert.Empty(t, treeOf(t, out))
}

func TestHowPathsAreNamed(t *testing.T) {
	top, out := tree{"here/a/x": "1", "here/b/x": "2", "there/y": "3", "z": "4", "here/latest": "-> ../z"}.make(t, t.TempDir()), t.TempDir()
	t.Chdir(filepath.Join(top, "here"))
	require.NoError(t, unpack(pack(t, "./a/x", "a/", "b/x", "../there", filepath.Join(top, "z"), "latest"), out, false))
	assert.Equal(t, tree{"a": "/", "a/x": "1", "b": "/", "b/x": "2", "there": "/", "there/y": "3", "z": "4", "latest": "4"}, treeOf(t, out))
}

func TestWhatCouldNotBeUnpackedIsNotPacked(t *testing.T) {
	top := tree{"a/x": "1", "b/x": "2", "b/link": "-> ../a", "c/link": "-> ../../x", "empty": "/"}.make(t, t.TempDir())
	t.Chdir(top)
	for want, paths := range map[string][]string{
		"would both be named x":             {top + "/a/x", top + "/b/x"},
		`c/link: the link to "../../x" may`: {"c"},
		"b/link is in the archive too":      {"b", "b/link/x"},
		"not a file, a folder or a link":    {os.DevNull},
		"no such file":                      {"a", "missing"},
	} {
		_, err := archive.Survey(paths)
		assert.ErrorContains(t, err, want)
	}
}

func TestFileThatChangesSpoilsTheArchive(t *testing.T) {
	for _, content := range []string{"", "longer"} {
		dir := tree{"f": "abc"}.make(t, t.TempDir())
		list, err := archive.Survey([]string{dir})
		require.NoError(t, err)
		tree{"f": content}.make(t, dir)
		_, err = io.ReadAll(list.Open())
		assert.EqualError(t, err, dir+"/f: its size changed while it was read")
	}
}
