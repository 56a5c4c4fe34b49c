// SPDX-License-Identifier: GPL-3.0-or-later

package textfile

import (
	"io/fs"
	"os"
	"path/filepath"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/encoding/unicode/utf32"
)

func TestDecodeGivesOneTextHoweverSaved(t *testing.T) {
	for _, enc := range []encoding.Encoding{
		unicode.UTF8, unicode.UTF8BOM, utf32.UTF32(utf32.LittleEndian, utf32.UseBOM),
		unicode.UTF16(unicode.LittleEndian, unicode.UseBOM), unicode.UTF16(unicode.BigEndian, unicode.UseBOM),
		unicode.UTF16(unicode.LittleEndian, unicode.IgnoreBOM), unicode.UTF16(unicode.BigEndian, unicode.IgnoreBOM),
	} {
		for _, saved := range []string{"a é\nb\n", "a é\r\nb\r\n", "a é\rb", "a é\n\ufeffb\n\x1a"} {
			data, err := enc.NewEncoder().Bytes([]byte(saved))
			require.NoError(t, err)
			text, err := Decode(data)
			require.NoError(t, err)
			assert.Equal(t, "a é\nb\n", text, "%v %q", enc, saved)
		}
	}
}

func TestDecodeMarksLegacyLetters(t *testing.T) {
	text, err := Decode([]byte("# caf\xe9\n"))
	require.NoError(t, err)
	assert.Equal(t, "# caf\ufffd\n", text)
}

func TestDecodeRefusesBinary(t *testing.T) {
	_, err := Decode([]byte("\x7fELF\x02\x01\x01\x00\x00\x00\x00\x00"))
	require.ErrorContains(t, err, "binary")
	_, err = Decode([]byte("PK\x03\x04\x14"))
	require.ErrorContains(t, err, "save it as CSV")
}

func TestRead(t *testing.T) {
	path := filepath.Join(t.TempDir(), "f")
	_, err := Read(path, 5)
	require.ErrorIs(t, err, fs.ErrNotExist)

	require.NoError(t, os.WriteFile(path, []byte("12345"), 0o600))
	text, err := Read(path, 5)
	require.NoError(t, err)
	assert.Equal(t, "12345\n", text)

	_, err = Read(path, 4)
	require.EqualError(t, err, path+": the file is larger than the limit of 4 B")
}

func TestErrorNamesThePlace(t *testing.T) {
	require.EqualError(t, Errorf("plan.rc", 3, "bad %s", "time"), "plan.rc:3: bad time")
}
