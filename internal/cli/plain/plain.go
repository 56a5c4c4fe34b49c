// SPDX-License-Identifier: GPL-3.0-or-later

package plain

import (
	"io/fs"
	"os"
	"slices"
	"strconv"
	"strings"
	"unicode"
	"unicode/utf8"
)

// Name returns a name as it is if that is only text, and otherwise in quotes, with Go's escapes.
// One that starts with a quote is quoted too, so that no two names look the same.
func Name(name string) string {
	if isText(name) && !strings.HasPrefix(name, `"`) {
		return name
	}
	return strconv.QuoteToGraphic(name)
}

func isText(s string) bool {
	return utf8.ValidString(s) && !strings.ContainsFunc(s, func(r rune) bool { return !unicode.IsGraphic(r) })
}

// Error returns an error's message, with the given names and those of its file errors
// as [Name] has them. Of other control characters, only newlines and tabs stay.
func Error(err error, names ...string) string {
	message := err.Error()
	names = append(pathsOf(err), names...)
	slices.SortFunc(names, func(a, b string) int { return len(b) - len(a) }) // a path before the folder that it is in
	for _, name := range names {
		if !isText(name) {
			message = strings.ReplaceAll(message, name, Name(name))
		}
	}
	return strings.Map(func(r rune) rune {
		if unicode.IsGraphic(r) || r == '\n' || r == '\t' {
			return r
		}
		return unicode.ReplacementChar
	}, message)
}

func pathsOf(err error) (paths []string) {
	switch e := err.(type) { //nolint:errorlint // this visits every error of the tree
	case *fs.PathError:
		return append(pathsOf(e.Err), e.Path)
	case *os.LinkError:
		return []string{e.Old, e.New}
	case interface{ Unwrap() error }:
		return pathsOf(e.Unwrap())
	case interface{ Unwrap() []error }:
		for _, cause := range e.Unwrap() {
			paths = append(paths, pathsOf(cause)...)
		}
	}
	return paths
}
