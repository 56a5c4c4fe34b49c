// SPDX-License-Identifier: GPL-3.0-or-later

package scenario

import (
	"encoding/json"
	"errors"
	"fmt"
	"maps"
	"slices"
	"strings"
	"time"

	"github.com/dtnd-ltp/dtnd-ltp/internal/input/textfile"
)

// longest bounds every time in the files, so that sums of them cannot overflow.
const longest = 50 * 365 * 24 * time.Hour

// entry is an object in a file's list. It keeps the first error, so that its keys can be read in a row.
type entry struct {
	file   string
	line   int // of the opening brace
	values map[string]value
	err    error
}

type value struct {
	raw  json.RawMessage
	line int
}

// eachEntry visits the objects of a file that is a JSON list, and warns of the keys that were not read.
func (s *Scenario) eachEntry(file string, visit func(*entry)) error {
	text, err := s.read(file)
	if err != nil {
		return err
	}
	entries, err := parseList(s.path(file), text)
	if err != nil {
		return err
	}
	warned := map[string]bool{}
	for _, e := range entries {
		if visit(e); e.err != nil {
			return e.err
		}
		for _, key := range slices.Sorted(maps.Keys(e.values)) {
			if v := e.values[key]; v.raw != nil && !warned[key] {
				warned[key] = true
				s.warn(file, v.line, "the key %.40q is not known, and is ignored", key)
			}
		}
	}
	return nil
}

func parseList(file, text string) ([]*entry, error) {
	if syntax, bad := errors.AsType[*json.SyntaxError](json.Unmarshal([]byte(text), new(json.RawMessage))); bad {
		return nil, textfile.Errorf(file, 1+strings.Count(text[:max(syntax.Offset-1, 0)], "\n"), "bad JSON: %w", syntax)
	}
	tokens, line, counted := json.NewDecoder(strings.NewReader(text)), 1, 0
	next := func() json.Token {
		token, _ := tokens.Token() // the syntax is good
		line += strings.Count(text[counted:tokens.InputOffset()], "\n")
		counted = int(tokens.InputOffset())
		return token
	}
	if next() != json.Delim('[') {
		return nil, textfile.Errorf(file, line, "expected a list in [ ]")
	}
	var entries []*entry
	for tokens.More() {
		if next() != json.Delim('{') {
			return nil, textfile.Errorf(file, line, "expected an object in { }")
		}
		e := &entry{file: file, line: line, values: map[string]value{}}
		for tokens.More() {
			key, _ := next().(string)
			v := value{line: line}
			if _, twice := e.values[key]; twice {
				return nil, textfile.Errorf(file, line, "the key %.40q appears twice", key)
			} else if err := tokens.Decode(&v.raw); err != nil {
				return nil, &textfile.Error{File: file, Line: line, Err: err}
			}
			e.values[key] = v
		}
		next()
		entries = append(entries, e)
	}
	return entries, nil
}

// check fails the entry at a key's line, unless ok.
func (e *entry) check(ok bool, key, format string, args ...any) {
	if !ok && e.err == nil {
		e.err = textfile.Errorf(e.file, max(e.line, e.values[key].line), "%s: %s", key, fmt.Sprintf(format, args...))
	}
}

// optional reads a key's value, which should be what kind says. A null is no value.
func optional[T any](e *entry, key, kind string) (result T, given bool) {
	v := e.values[key]
	e.values[key] = value{line: v.line}
	if v.raw == nil || string(v.raw) == "null" {
		return result, false
	}
	e.check(json.Unmarshal(v.raw, &result) == nil, key, "expected %s, but found %.40s", kind, strings.Join(strings.Fields(string(v.raw)), " "))
	return result, true
}

func required[T any](e *entry, key, kind string) T {
	result, given := optional[T](e, key, kind)
	e.check(given, key, "the key is missing; it takes %s", kind)
	return result
}

const (
	asText    = "text in quotes"
	asSeconds = "a number of seconds"
)

// duration converts a key's seconds.
func (e *entry) duration(key string, seconds float64) time.Duration {
	e.check(seconds >= 0, key, "%v is negative", seconds)
	e.check(seconds <= longest.Seconds(), key, "%v seconds is more than 50 years", seconds)
	return time.Duration(seconds*float64(time.Second) + 0.5)
}
