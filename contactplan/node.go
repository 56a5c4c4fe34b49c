// SPDX-License-Identifier: GPL-3.0-or-later

package contactplan

import (
	"errors"
	"fmt"
	"io/fs"
	"maps"
	"regexp"
	"slices"
	"strconv"
	"strings"
)

// nodeNumber reads "2", an endpoint ID such as "ipn:2.0" or "ipn:977000.1.0",
// or an allocator and a node as in "977000.1" (RFC 9758 3.3.1).
func nodeNumber(s string) (uint64, bool) {
	if n, err := strconv.ParseUint(s, 10, 64); err == nil {
		return n, true
	}
	digits, isEID := strings.CutPrefix(strings.ToLower(s), "ipn:")
	var parts []uint64
	for part := range strings.SplitSeq(digits, ".") {
		n, err := strconv.ParseUint(part, 10, 64)
		if err != nil {
			return 0, false
		}
		parts = append(parts, n)
	}
	// An endpoint ID ends in a service number, and "2.0" is how a spreadsheet may write 2.
	if last := len(parts) - 1; last > 0 && (isEID || parts[last] == 0) {
		parts = parts[:last]
	}
	switch {
	case len(parts) == 1:
		return parts[0], true
	case len(parts) == 2 && (parts[0]|parts[1])>>32 == 0:
		return parts[0]<<32 | parts[1], true
	}
	return 0, false
}

// Node returns the number of a node that is given as a plan would give it: as a
// number, as an endpoint ID, or by a name that this plan uses.
func (p *Plan) Node(s string) (uint64, error) {
	if n, ok := nodeNumber(s); ok {
		return n, nil
	}
	known := names{}
	for _, n := range slices.Sorted(maps.Keys(p.Names)) {
		known.add(p.Names[n], n)
	}
	if len(known) == 0 {
		return 0, fmt.Errorf("%.40q is not a node number", s)
	}
	return known.number(s, "the plan")
}

// directory gives numbers to the nodes of a plan while it is read.
type directory struct {
	path     string // of the names file
	maxSize  int64
	names    names // nil until the file has been read
	failed   bool  // to read it for isName
	numbered bool  // without a names file, n3 is node 3, as CORE names its nodes
	written  map[uint64]string
}

var (
	coreName    = regexp.MustCompile(`^[nN](\d+)$`)
	notNodeName = regexp.MustCompile(`(?i)^(ipn:.*|#.*|[-+\d.,]*)$`)
)

// node reads a node's number or name. It has no unit.
func (d *directory) node(s, _ string) (n uint64, err error) {
	n, isNumber := nodeNumber(s)
	if !isNumber {
		if n, err = d.lookUp(s); err != nil {
			return 0, err
		}
	}
	if (!isNumber || n>>32 != 0 && strings.Contains(s, ".")) && d.written[n] == "" {
		d.written[n] = s
	}
	return n, nil
}

// lookUp reads the names file only once a name needs it, so that a nodes.json
// of some other program's does no harm beside a plan of numbers.
func (d *directory) lookUp(name string) (uint64, error) {
	if d.names[fold(name)] == nil && notNodeName.MatchString(name) {
		return 0, fmt.Errorf("%.40q is not a node number", name)
	}
	if d.names == nil && d.path != "" {
		if err := d.load(); errors.Is(err, fs.ErrNotExist) {
			d.path = ""
		} else if err != nil {
			return 0, fmt.Errorf("%.40q is a name, and the names file cannot be read: %w", name, err)
		}
	}
	if d.names != nil {
		return d.names.number(name, d.path)
	}
	if m := coreName.FindStringSubmatch(name); m != nil && d.numbered {
		if n, ok := nodeNumber(m[1]); ok {
			return n, nil
		}
	}
	return 0, fmt.Errorf(`%.40q is not a node number; give names their numbers, as in {%.40[1]q: 1}, in a %s beside the plan, or in the file of --names or ltp.plan_names`, name, namesBeside)
}

// isName reports whether the names file has a word.
func (d *directory) isName(word string) bool {
	if d.names == nil && d.path != "" && !d.failed {
		d.failed = d.load() != nil // lookUp reports it, if a name is needed
	}
	return d.names[fold(word)] != nil
}

func (d *directory) load() (err error) {
	d.names, err = loadNames(d.path, d.maxSize)
	return err
}
