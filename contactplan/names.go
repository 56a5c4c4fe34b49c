// SPDX-License-Identifier: GPL-3.0-or-later

package contactplan

import (
	"errors"
	"fmt"
	"maps"
	"regexp"
	"slices"
	"strings"

	"github.com/dtnd-ltp/dtnd-ltp/internal/input/textfile"
)

// namesBeside is the names file that is looked for in a plan's folder.
const namesBeside = "nodes.json"

// names are what a names file says, by the name in lower case.
type names map[string][]namedNode

type namedNode struct {
	name   string
	number uint64
}

func fold(name string) string { return strings.ToLower(strings.Join(strings.Fields(name), " ")) }

func (n names) add(name string, number uint64) {
	if node := (namedNode{name, number}); name != "" && !slices.Contains(n[fold(name)], node) {
		n[fold(name)] = append(n[fold(name)], node)
	}
}

// number looks a name up. Case counts only where it tells two nodes apart.
func (n names) number(name, source string) (uint64, error) {
	found := n[fold(name)]
	if len(found) == 0 {
		return 0, fmt.Errorf("%.40q is not a node number, nor a name in %s, which has %s", name, source, n.some())
	}
	if exact := slices.DeleteFunc(slices.Clone(found), func(o namedNode) bool { return o.name != name }); len(exact) > 0 {
		found = exact
	}
	for _, other := range found {
		if other.number != found[0].number {
			return 0, fmt.Errorf("%.40q is both node %d and node %d in %s", name, found[0].number, other.number, source)
		}
	}
	return found[0].number, nil
}

func (n names) some() string {
	const most = 8
	all := slices.Sorted(maps.Keys(n))
	if len(all) > most {
		return fmt.Sprintf("%.40q and %d more", all[:most], len(all)-most)
	}
	return fmt.Sprintf("%.40q", all)
}

func loadNames(path string, maxSize int64) (names, error) {
	text, err := textfile.Read(path, maxSize)
	if err != nil {
		return nil, err
	}
	return parseNames(path, text)
}

func parseNames(file, text string) (names, error) {
	n, line := names{}, 0
	read := n.readLines
	if isJSON(text) {
		read = n.readJSON
	}
	err := read(text, &line)
	if err == nil && len(n) == 0 {
		line, err = 0, errors.New(`the file names no node; expected {"ground": 1}, or lines such as "ground 1"`)
	}
	if err != nil {
		return nil, &textfile.Error{File: file, Line: line, Err: err}
	}
	return n, nil
}

// addPair takes a name and a number in either order.
func (n names) addPair(first, second string) error {
	if number, ok := nodeNumber(second); ok {
		n.add(first, number)
	} else if number, ok := nodeNumber(first); ok {
		n.add(second, number)
	} else {
		return fmt.Errorf("%.40q has no node number, but %.40q", first, second)
	}
	return nil
}

// Two cells with a separator, a name of several words and a number, or the reverse.
var namePairs = []*regexp.Regexp{
	regexp.MustCompile(`^([^,;=|\t]+?)\s*(?:[,;=|\t]|: )\s*([^,;=|\t]+)(?:[,;|\t].*)?$`),
	regexp.MustCompile(`^(.+?)\s+((?i:ipn:)?[\d.]+)$`),
	regexp.MustCompile(`^(\S+)\s+(.+)$`),
}

// readLines reads a name and a number from each line. The first may be a header.
func (n names) readLines(text string, line *int) error {
	first := true
	for row := range strings.Lines(text) {
		*line++
		row, _, _ = strings.Cut(row, "#")
		if row = strings.Trim(row, ",;| \t\n"); row == "" {
			continue
		}
		if err := n.addLine(strings.ReplaceAll(row, `"`, "")); err != nil && !first {
			return err
		}
		first = false
	}
	return nil
}

func (n names) addLine(row string) error {
	for _, pair := range namePairs {
		if m := pair.FindStringSubmatch(row); m != nil {
			return n.addPair(m[1], strings.TrimSpace(m[2]))
		}
	}
	return fmt.Errorf("expected a name and a node number, but found %.40q", row)
}

// readJSON reads an object of names and numbers, or a list of nodes, which may be under "nodes".
func (n names) readJSON(text string, line *int) error {
	w, err := newJSONWalker(text, line)
	if err != nil {
		return err
	}
	list := func() error { return w.sequence('[', "a list of nodes in [ ]", func() error { return n.readNode(w) }) }
	if w.peek() == '[' {
		return list()
	}
	var stray error // beside a list, other keys are notes
	pairs := names{}
	err = w.object(func(key string) error {
		if strings.EqualFold(key, "nodes") && w.peek() == '[' {
			return list()
		}
		value, err := w.scalar()
		if err := pairs.addPair(key, value); stray == nil {
			stray = err
		}
		return err
	})
	if err != nil || len(n) > 0 {
		return err
	}
	maps.Copy(n, pairs)
	*line = 0
	return stray
}

// The keys of a node in a list, the preferred first. CCSDS's reference
// scenarios have node_label and node_id, and PONS has id and node_id.
var (
	numberKeys = []string{"node_id", "node_number", "number", "engine_id", "eid", "ipn", "node", "id"}
	nameKeys   = []string{"node_label", "label", "id", "name", "node_name"}
)

func (n names) readNode(w *jsonWalker) error {
	_, values, err := w.fields()
	if err != nil {
		return err
	}
	for _, key := range numberKeys {
		if number, ok := nodeNumber(values[key].text); ok {
			for _, name := range nameKeys {
				if name != key {
					n.add(values[name].text, number)
				}
			}
			return nil
		}
	}
	return errors.New(`the node has no number; add one, as in "node_id": "ipn:1.0"`)
}
