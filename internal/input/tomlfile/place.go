// SPDX-License-Identifier: GPL-3.0-or-later

package tomlfile

import (
	"strconv"
	"strings"
)

// place is where a key, table or array element first appears.
type place struct {
	line  int
	depth int
	keys  map[string]*place // of a table
	items []*place          // of an array
}

// key returns the place of a key in a table, noting it at line if it is new.
func (p *place) key(name string, line int) *place {
	if p.keys[name] == nil {
		if p.keys == nil {
			p.keys = map[string]*place{}
		}
		p.keys[name] = &place{line: line, depth: p.depth + 1}
	}
	return p.keys[name]
}

// item notes a new element of an array.
func (p *place) item(line int) *place {
	p.items = append(p.items, &place{line: line, depth: p.depth + 1})
	return p.latest()
}

// latest returns what a header means by p: the last table of an array.
func (p *place) latest() *place {
	if len(p.items) == 0 {
		return p
	}
	return p.items[len(p.items)-1]
}

// find follows path as far as it leads, and reports whether that was to its end.
func (p *place) find(path []string) (*place, bool) {
	for _, name := range path {
		next := p.child(name)
		if next == nil {
			return p, false
		}
		p = next
	}
	return p, true
}

func (p *place) child(name string) *place {
	if exact := p.keys[name]; exact != nil {
		return exact
	}
	if i, err := strconv.Atoi(name); err == nil && i >= 0 && i < len(p.items) {
		return p.items[i]
	}
	for key, child := range p.keys {
		if strings.EqualFold(key, name) {
			return child
		}
	}
	return nil
}
