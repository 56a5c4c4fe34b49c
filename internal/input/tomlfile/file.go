// SPDX-License-Identifier: GPL-3.0-or-later

package tomlfile

import (
	"cmp"
	"errors"
	"fmt"
	"path/filepath"
	"regexp"
	"strings"

	"github.com/BurntSushi/toml"

	"github.com/dtnd-ltp/dtnd-ltp/internal/input/textfile"
)

const maxFileSize = 4_000_000

// File is a parsed TOML file. Every error about it is a *textfile.Error.
type File struct {
	name   string
	values table
	places *place
}

// table is a TOML table as the parser gives it.
type table = map[string]any

// Load reads and parses a file.
func Load(path string) (*File, error) {
	text, err := textfile.Read(path, maxFileSize)
	if err != nil {
		return nil, err
	}
	return parse(path, text)
}

// Parse is Load for a file that is already in memory.
func Parse(path string, data []byte) (*File, error) {
	text, err := textfile.FromBytes(path, data, maxFileSize)
	if err != nil {
		return nil, err
	}
	return parse(path, text)
}

func parse(name, text string) (*File, error) {
	// The scan goes first, as the parser's cost is quadratic in the depth.
	places, tooDeep := scan(text)
	if tooDeep != 0 {
		return nil, textfile.Errorf(name, tooDeep, "tables or arrays are nested more than %d deep", maxDepth)
	}
	f := &File{name: name, places: places}
	if _, err := toml.Decode(text, &f.values); err != nil {
		return nil, syntaxError(name, text, err)
	}
	return f, nil
}

func syntaxError(name, text string, err error) error {
	parseErr, ok := errors.AsType[toml.ParseError](err)
	if !ok {
		return &textfile.Error{File: name, Err: err}
	}
	lines := strings.Split(strings.TrimSuffix(text, "\n"), "\n")
	line := min(max(parseErr.Position.Line, 1), len(lines))
	return textfile.Errorf(name, line, "%s%s", parseErr.Message, cmp.Or(pastingHint(lines[line-1]), tableHint(lines[line-1], parseErr.Message), quotingHint(lines[line-1])))
}

// pastingHint names what comes along with text that is copied from a page.
func pastingHint(line string) string {
	switch {
	case strings.HasPrefix(line, "```"):
		return "; delete the Markdown fences around the text"
	case strings.ContainsRune(line, '\u00a0'):
		return "; the line has a no-break space, which must be a plain one"
	}
	return ""
}

// tableHint gives the fix for an excerpt that was added to a file which had its table.
func tableHint(line, message string) string {
	if !strings.HasPrefix(strings.TrimSpace(line), "[") || !strings.Contains(message, "already been defined") {
		return ""
	}
	return " A table starts only once: move the keys below this line up to it"
}

var unquotedValue = regexp.MustCompile(`^\s*([\w.-]+)\s*=\s*([^"'\[{#\s][^"#]{0,80}?)\s*(#.*)?$`)

// quotingHint gives the fix for the commonest slip, text without quotes.
func quotingHint(line string) string {
	m := unquotedValue.FindStringSubmatch(line)
	if m == nil {
		return ""
	}
	if _, err := toml.Decode(line, new(table)); err == nil {
		return ""
	}
	if lower := strings.ToLower(m[2]); lower == "true" || lower == "false" {
		return fmt.Sprintf("; write %s = %s", m[1], lower)
	}
	return fmt.Sprintf("; write %s = %q", m[1], strings.Trim(m[2], "“”‘’"))
}

// Has reports whether the file has a key. An array index is a path element of
// its own, counted from 0: Has("peer", "1", "address").
func (f *File) Has(keyPath ...string) bool {
	_, found := f.places.find(keyPath)
	return found
}

// Errorf returns an error at the line of a key or, if the file does not have
// it, of its nearest parent.
func (f *File) Errorf(keyPath []string, format string, args ...any) error {
	p, _ := f.places.find(keyPath)
	return textfile.Errorf(f.name, p.line, format, args...)
}

// Resolve makes a relative path start at the file's folder. Decode does this
// for the paths in the file; Resolve is for defaults.
func (f *File) Resolve(path string) string {
	if path == "" || filepath.IsAbs(path) {
		return path
	}
	return filepath.Join(filepath.Dir(f.name), path)
}
