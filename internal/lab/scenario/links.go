// SPDX-License-Identifier: GPL-3.0-or-later

package scenario

import (
	"cmp"
	"encoding/csv"
	"errors"
	"io"
	"math"
	"regexp"
	"slices"
	"strings"

	"github.com/dtnd-ltp/dtnd-ltp/contactplan"
	"github.com/dtnd-ltp/dtnd-ltp/internal/input/textfile"
)

// Link is one direction between two nodes that has a contact, planned or actual.
type Link struct {
	From, To uint64
	Types    []string // the link_type of its contacts, in lower case; most links have one
	// Ground is set if both directions are only eth or fiber. Such a link loses nothing.
	Ground bool
	// OneWay is set if no contact is planned in the other direction.
	OneWay bool
}

// Link returns the link from one node to another.
func (s *Scenario) Link(from, to uint64) (Link, bool) {
	if i, found := s.linkIndex(from, to); found {
		return s.Links[i], true
	}
	return Link{}, false
}

func (s *Scenario) linkIndex(from, to uint64) (int, bool) {
	return slices.BinarySearchFunc(s.Links, Link{From: from, To: to}, func(a, b Link) int {
		return cmp.Or(cmp.Compare(a.From, b.From), cmp.Compare(a.To, b.To))
	})
}

// Neighbours returns the nodes that have a link to or from one, in the order of Nodes.
func (s *Scenario) Neighbours(node uint64) []Node {
	return slices.DeleteFunc(slices.Clone(s.Nodes), func(n Node) bool {
		_, out := s.Link(node, n.Number)
		_, in := s.Link(n.Number, node)
		return !out && !in
	})
}

func (s *Scenario) readContacts(asPlanned bool) (err error) {
	if s.Planned, err = s.readPlan(PlannedFile); err != nil {
		return err
	}
	if s.Actual = s.Planned; !asPlanned && s.has(ActualFile) {
		if s.Actual, err = s.readPlan(ActualFile); err != nil {
			return err
		}
	}
	planned := map[[2]uint64]bool{}
	for _, c := range s.Planned.Contacts {
		planned[[2]uint64{c.From, c.To}] = true
	}
	inSpace := func(kind string) bool { return kind != "eth" && kind != "fiber" && kind != "fibre" }
	for i, l := range s.Links {
		back, _ := s.Link(l.To, l.From)
		s.Links[i].Ground = len(l.Types) > 0 && !slices.ContainsFunc(slices.Concat(l.Types, back.Types), inSpace)
		s.Links[i].OneWay = !planned[[2]uint64{l.To, l.From}]
	}
	return nil
}

// readPlan reads and scales a file of contacts, and adds its links.
func (s *Scenario) readPlan(file string) (*contactplan.Plan, error) {
	plan, err := contactplan.Load(s.path(file), contactplan.Options{Epoch: s.Epoch})
	if err != nil {
		return nil, err
	}
	s.Warnings = append(s.Warnings, plan.Warnings...)
	for i, c := range plan.Contacts {
		if c.BitsPerSecond != contactplan.Unlimited && s.Scale != 1 {
			plan.Contacts[i].BitsPerSecond = int64(min(max(math.Round(float64(c.BitsPerSecond)*s.Scale), 1), 1e18))
		}
		if at, found := s.linkIndex(c.From, c.To); !found && c.From != c.To {
			s.Links = slices.Insert(s.Links, at, Link{From: c.From, To: c.To})
		}
	}
	if err := s.readLinkTypes(file); err != nil {
		return nil, err
	}
	for _, c := range plan.Contacts {
		for _, number := range []uint64{c.From, c.To} {
			if _, known := s.Node(number); !known {
				return nil, textfile.Errorf(s.path(file), 0, "a contact has node %d, which is not in %s", number, NodesFile)
			}
		}
	}
	plan.Names = map[uint64]string{}
	for _, n := range s.Nodes {
		plan.Names[n.Number] = n.Label
	}
	return plan, nil
}

// typedHeader finds a header with a link_type column, and the separator before it.
var typedHeader = regexp.MustCompile(`(?im)^[^#\n].*([,;\t]) *"?link_type\b`)

// readLinkTypes reads the one column that a contact plan has no use for.
func (s *Scenario) readLinkTypes(file string) error {
	text, err := s.read(file)
	if err != nil {
		return err
	}
	header := typedHeader.FindStringSubmatchIndex(text)
	if header == nil {
		return nil
	}
	rows, above := csv.NewReader(strings.NewReader(text[header[0]:])), strings.Count(text[:header[0]], "\n")
	rows.Comma, rows.Comment, rows.FieldsPerRecord, rows.LazyQuotes = rune(text[header[2]]), '#', -1, true
	rows.TrimLeadingSpace = rows.Comma != '\t'
	headings, _ := rows.Read()
	column := func(name string) int {
		return slices.IndexFunc(headings, func(h string) bool { return strings.EqualFold(strings.TrimSpace(h), name) })
	}
	from, to, kind := column("source"), column("destination"), column("link_type")
	if min(from, to, kind) < 0 {
		return textfile.Errorf(s.path(file), above+1, `link types need the columns "source", "destination" and "link_type"`)
	}
	for {
		cells, err := rows.Read()
		if errors.Is(err, io.EOF) {
			return nil
		} else if err != nil {
			return &textfile.Error{File: s.path(file), Err: err}
		}
		if len(cells) <= max(from, to, kind) || cells[from] == headings[from] || strings.TrimSpace(cells[from]) == "" {
			continue
		}
		if err := s.addLinkType(cells[from], cells[to], cells[kind]); err != nil {
			line, _ := rows.FieldPos(0)
			return &textfile.Error{File: s.path(file), Line: above + line, Err: err}
		}
	}
}

func (s *Scenario) addLinkType(source, destination, kind string) error {
	from, errFrom := s.Find(source)
	to, errTo := s.Find(destination)
	if err := cmp.Or(errFrom, errTo); err != nil {
		return err
	}
	kind, _, _ = strings.Cut(kind, "#")
	kind = linkType(kind)
	if i, found := s.linkIndex(from.Number, to.Number); found && kind != "" && !slices.Contains(s.Links[i].Types, kind) {
		s.Links[i].Types = append(s.Links[i].Types, kind)
	}
	return nil
}

func linkType(written string) string { return strings.ToLower(strings.TrimSpace(written)) }
