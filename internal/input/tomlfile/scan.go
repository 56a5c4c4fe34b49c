// SPDX-License-Identifier: GPL-3.0-or-later

package tomlfile

import (
	"strings"

	"github.com/BurntSushi/toml"
)

const maxDepth = 32

// scanner finds the line of every key, which the TOML library does not tell.
// It judges no syntax: on a bad file it only has to come to an end.
type scanner struct {
	rest    string
	line    int
	tooDeep int // the line at which maxDepth was passed
}

func scan(text string) (root *place, tooDeep int) {
	s := scanner{rest: text, line: 1}
	root = new(place)
	current := root
	for s.more() {
		switch {
		case s.take("[["):
			current = s.key(root).item(s.line)
			s.take("]]")
		case s.take("["):
			current = s.key(root)
			s.take("]")
		default:
			s.pair(current)
		}
	}
	return root, s.tooDeep
}

func (s *scanner) pair(parent *place) {
	p := s.key(parent)
	if s.take("=") {
		s.value(p)
	} else {
		s.advance(1)
	}
}

// key reads a dotted key below p.
func (s *scanner) key(p *place) *place {
	for s.more() {
		p = p.latest().key(s.keyPart(), s.line)
		s.checkDepth(p)
		if !s.more() || !s.take(".") {
			break
		}
	}
	return p
}

func (s *scanner) keyPart() string {
	if !s.atQuote() {
		return s.until(" \t\n.=]#")
	}
	quoted := s.quoted()
	var unquoted struct{ Key string }
	if _, err := toml.Decode("key = "+quoted, &unquoted); err != nil {
		return quoted
	}
	return unquoted.Key
}

func (s *scanner) value(p *place) {
	s.checkDepth(p)
	switch {
	case !s.more():
	case s.take("{"):
		s.list("}", func() { s.pair(p) })
	case s.take("["):
		s.list("]", func() { s.value(p.item(s.line)) })
	case s.atQuote():
		s.quoted()
	default:
		s.advance(1)
		s.until(",]}#\n")
	}
}

func (s *scanner) list(end string, element func()) {
	for s.more() && !s.take(end) {
		if !s.take(",") {
			element()
		}
	}
}

func (s *scanner) checkDepth(p *place) {
	if p.depth > maxDepth && s.tooDeep == 0 {
		s.tooDeep, s.rest = s.line, ""
	}
}

func (s *scanner) atQuote() bool { return s.rest[0] == '"' || s.rest[0] == '\'' }

// quoted reads a string of any of the four kinds, with its quotes.
func (s *scanner) quoted() string {
	start, quote := s.rest, s.rest[:1]
	end := strings.Repeat(quote, 3)
	if !s.take(end) {
		end = s.advance(1)
	}
	for s.rest != "" && !s.take(end) {
		if s.advance(1) == `\` && quote == `"` {
			s.advance(1)
		}
	}
	if end != quote { // quotes of the string itself can stand next to the closing three
		s.rest = strings.TrimLeft(s.rest, quote)
	}
	return start[:len(start)-len(s.rest)]
}

// more skips white space and comments, and reports whether anything is left.
func (s *scanner) more() bool {
	for {
		s.advance(len(s.rest) - len(strings.TrimLeft(s.rest, " \t\n")))
		if !s.take("#") {
			return s.rest != ""
		}
		s.until("\n")
	}
}

func (s *scanner) take(prefix string) bool {
	rest, found := strings.CutPrefix(s.rest, prefix)
	s.rest = rest
	return found
}

func (s *scanner) until(chars string) string {
	if i := strings.IndexAny(s.rest, chars); i >= 0 {
		return s.advance(i)
	}
	return s.advance(len(s.rest))
}

func (s *scanner) advance(n int) string {
	passed := s.rest[:min(n, len(s.rest))]
	s.rest = s.rest[len(passed):]
	s.line += strings.Count(passed, "\n")
	return passed
}
