// SPDX-License-Identifier: GPL-3.0-or-later

package archive_test

import (
	"archive/tar"
	"bytes"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/dtnd-ltp/dtnd-ltp/internal/cli/archive"
)

// site is a folder "out" with what an archive might aim at, in it and beside it.
var site = tree{"secret": "s", "out": "/", "out/mine": "m", "out/dir": "/", "out/exit": "-> ..", "out/alias": "-> ../secret"}

func TestRefusedArchiveChangesNothing(t *testing.T) {
	top := site.make(t, t.TempDir())
	whole := tarOf(t, "a", "b")
	bad := func(entries ...string) []byte { return tarOf(t, append([]string{"good"}, entries...)...) }
	for i, c := range []struct {
		archive []byte
		want    string
	}{
		{bad("../secret"), "leads out"},
		{bad("a/../../secret"), "leads out"},
		{bad(top + "/secret"), "leads out"},
		{bad("l -> " + top), "may lead out"},
		{bad("d/l -> ../../secret"), "may lead out"},
		{bad("dot -> .", "l -> dot/../secret"), "may lead out"},
		{bad("dot -> .", "dot/l -> ../secret"), "dot is in the archive too"},
		{bad("d/", "l -> d", "l/f"), "l is in the archive too"},
		{bad("h => ../secret"), "not to a file of the archive"},
		{bad("h => mine"), "not to a file of the archive"},
		{bad("d/l -> ../secret", "h => d/l"), "not to a file of the archive"},
		{bad("l -> mine", "l"), "name twice"},
		{bad("good"), "name twice"},
		{bad("pipe|"), "not a file, a folder or a link"},
		{bad("exit/secret"), "only one of the two is a folder"},
		{bad("mine/f"), "only one of the two is a folder"},
		{bad("dir"), "only one of the two is a folder"},
		{bad(".dtnd-ltp-part-id/f"), "reserved"},
		{bad(strings.Repeat("d/", 200) + "f"), "128 levels"},
		{bad(strings.Repeat("n", 300)), "too long"},
		{bad("../\x1b[2J\n"), `"../\x1b[2J\n": `},
		{nil, "not an uncompressed tar archive"},
		{[]byte(strings.Repeat("text", 500)), "not an uncompressed tar archive"},
		{whole[:512], "cut short"},
		{whole[:1024], "cut short"},
		{whole[:1100], "cut short"},
		{slices.Concat(whole[:1024], []byte("x"), whole[1025:]), "damaged"},
		{slices.Concat(whole, whole), "more data follows"},
	} {
		for _, overwrite := range []bool{false, true} {
			assert.ErrorContains(t, unpack(c.archive, filepath.Join(top, "out"), overwrite), c.want, i)
			require.Equal(t, site, treeOf(t, top), i)
		}
	}
}

func TestArchiveThatIsCutAnywhereIsRefused(t *testing.T) {
	whole := tarOf(t, "a", strings.Repeat("n", 200), "é", "z") // two have extended headers
	out, end := t.TempDir(), len(whole)-1024
	for size := 512; size <= end; size += 128 {
		require.ErrorContains(t, unpack(whole[:size], out, false), "cut short", size)
		require.Empty(t, treeOf(t, out), size)
	}
	require.NoError(t, unpack(whole[:end+512], out, false), "one block of zeros is an end")
	assert.Len(t, treeOf(t, out), 4)
}

func TestFarDateDoesNotWrapRound(t *testing.T) {
	for _, year := range []int{1601, 2400} {
		var b bytes.Buffer
		w, out := tar.NewWriter(&b), t.TempDir()
		require.NoError(t, w.WriteHeader(&tar.Header{Name: "f", ModTime: time.Date(year, 1, 1, 0, 0, 0, 0, time.UTC)}))
		require.NoError(t, w.Close())
		require.NoError(t, unpack(b.Bytes(), out, false))
		info, err := os.Stat(filepath.Join(out, "f"))
		require.NoError(t, err)
		assert.Equal(t, year > 2000, info.ModTime().Year() > 2000, info.ModTime())
	}
}

func TestOnlyOverwriteReplacesAndNeverThroughALink(t *testing.T) {
	for _, entry := range []string{"mine", "alias", "mine -> dir", "alias -> same/size"} {
		top := site.make(t, t.TempDir())
		out, b := filepath.Join(top, "out"), tarOf(t, "dir/new", entry)
		require.ErrorIs(t, unpack(b, out, false), archive.ErrExists)
		require.Equal(t, site, treeOf(t, top))

		require.NoError(t, unpack(b, out, true))
		name, _, _ := strings.Cut(entry, " ")
		got := treeOf(t, top)
		assert.Equal(t, strings.TrimPrefix(entry, name+" "), got["out/"+name])
		assert.Equal(t, "s", got["secret"])
	}
	assert.ErrorIs(t, unpack(tarOf(t, "abc"), tree{"abc": "abd"}.make(t, t.TempDir()), false), archive.ErrExists)
}

func TestUnpackingAgainCompletesWhatAKillLeft(t *testing.T) {
	out := tree{"d/a": "d/a", "l": "-> d", ".dtnd-ltp-part-id/X/d/b": "half"}.make(t, t.TempDir())
	require.NoError(t, unpack(tarOf(t, "d/a", "d/b", "l -> d"), out, false))
	assert.Equal(t, tree{"d": "/", "d/a": "d/a", "d/b": "d/b", "l": "-> d"}, treeOf(t, out))
	info, err := os.Stat(filepath.Join(out, "d/b"))
	require.NoError(t, err)
	assert.Zero(t, info.Mode()&(fs.ModeSetuid|fs.ModeSetgid))
}

// FuzzUnpack takes a line for each entry, since few changes to an archive's bytes would pass its checksums.
func FuzzUnpack(f *testing.F) {
	f.Add("d/\nd/f\nd/l -> ../d/f\nh => d/f\nmine", true)
	f.Add("a/b -> ..\nc -> a/b/..\nexit/f", false)
	f.Fuzz(func(t *testing.T, lines string, overwrite bool) {
		entries := strings.Split(lines, "\n")
		if strings.Contains(lines, "\x00") || strings.Contains(lines, "/ ") || slices.Contains(entries, "") {
			t.Skip("tar cannot write it")
		}
		top := site.make(t, t.TempDir())
		err := unpack(tarOf(t, entries...), filepath.Join(top, "out"), overwrite)
		got := treeOf(t, top)
		for name, content := range got {
			require.True(t, site[name] == content || err == nil && strings.HasPrefix(name, "out/") && (overwrite || site[name] == ""), name)
		}
		require.GreaterOrEqual(t, len(got), len(site))
	})
}
