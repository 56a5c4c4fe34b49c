// SPDX-License-Identifier: GPL-3.0-or-later

package textfile

import (
	"bytes"
	"fmt"
	"strings"

	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/encoding/unicode/utf32"
)

// A byte-order mark turns up in mid-file when files are joined.
var plainLines = strings.NewReplacer("\r\r\n", "\n", "\r\n", "\n", "\r", "\n", "\ufeff", "")

// Decode returns data as UTF-8 with no byte-order mark and every line ended by
// "\n". It takes UTF-8, UTF-16 and marked UTF-32. A legacy code page cannot be
// told from the bytes, so its letters become U+FFFD: harmless in a comment, and
// for the caller to refuse in a value.
func Decode(data []byte) (string, error) {
	if err := knownBinary(data); err != nil {
		return "", err
	}
	decoded, err := detect(data).NewDecoder().Bytes(data)
	if err != nil {
		return "", fmt.Errorf("the file is not text: %w", err)
	}
	text := plainLines.Replace(strings.TrimRight(string(decoded), "\x1a")) // the DOS end-of-file mark
	switch at := strings.IndexFunc(text, isBinary); {
	case at >= 0:
		return "", fmt.Errorf("the file holds binary data, not text: line %d has the control character %#02x", 1+strings.Count(text[:at], "\n"), text[at])
	case text != "" && !strings.HasSuffix(text, "\n"):
		text += "\n"
	}
	return text, nil
}

func isBinary(r rune) bool { return r < ' ' && (r < '\t' || r > '\r') }

func detect(data []byte) encoding.Encoding {
	switch {
	case bytes.HasPrefix(data, []byte("\xff\xfe\x00\x00")), bytes.HasPrefix(data, []byte("\x00\x00\xfe\xff")):
		return utf32.UTF32(utf32.BigEndian, utf32.ExpectBOM)
	case bytes.HasPrefix(data, []byte("\xff\xfe")), bytes.HasPrefix(data, []byte("\xfe\xff")):
		return unicode.UTF16(unicode.BigEndian, unicode.ExpectBOM)
	}
	// In UTF-16 the high byte of every ASCII character is zero.
	var zeros [2]int
	for i, b := range data {
		if b == 0 {
			zeros[i%2]++
		}
	}
	switch {
	case len(data)%2 != 0 || 8*max(zeros[0], zeros[1]) <= len(data):
		return unicode.UTF8
	case zeros[1] > zeros[0]:
		return unicode.UTF16(unicode.LittleEndian, unicode.IgnoreBOM)
	}
	return unicode.UTF16(unicode.BigEndian, unicode.IgnoreBOM)
}
