// SPDX-License-Identifier: GPL-3.0-or-later

package scenario

import (
	"cmp"
	"fmt"
	"slices"
	"strconv"
	"strings"

	"github.com/dtnd-ltp/dtnd-ltp/contactplan"
	"github.com/dtnd-ltp/dtnd-ltp/internal/bundle"
	"github.com/dtnd-ltp/dtnd-ltp/internal/input/textfile"
)

// Node is a node of the network. Its label and name are whatever text the file has.
type Node struct {
	Number uint64
	Label  string // short and unique: what the contacts call it
	Name   string // for people; the label if the file gives none
}

// ID returns the node's ID.
func (n Node) ID() bundle.EID { return bundle.IPN(n.Number, 0) }

// Node returns the node with a number.
func (s *Scenario) Node(number uint64) (Node, bool) {
	if i := slices.IndexFunc(s.Nodes, func(n Node) bool { return n.Number == number }); i >= 0 {
		return s.Nodes[i], true
	}
	return Node{}, false
}

// Find returns the node that a user means by a number, an endpoint ID, a label or a name.
func (s *Scenario) Find(text string) (Node, error) {
	text = strings.TrimSpace(text)
	number, err := new(contactplan.Plan).Node(text)
	for _, matches := range []func(Node) bool{
		func(n Node) bool { return err == nil && n.Number == number },
		func(n Node) bool { return strings.EqualFold(n.Label, text) },
		func(n Node) bool { return strings.EqualFold(n.Name, text) },
	} {
		if i := slices.IndexFunc(s.Nodes, matches); i >= 0 {
			return s.Nodes[i], nil
		}
	}
	var labels []string
	for _, n := range s.Nodes[:min(len(s.Nodes), 20)] {
		labels = append(labels, n.Label)
	}
	return Node{}, fmt.Errorf("%.40q is not a node in %s, which has %.40q", text, NodesFile, labels)
}

func (s *Scenario) readNodes() error {
	err := s.eachEntry(NodesFile, func(e *entry) {
		var n Node
		n.Number, _, _ = e.endpoint("node_id").IPN()
		label, _ := optional[string](e, "node_label", asText)
		name, _ := optional[string](e, "node_name", asText)
		n.Label = cmp.Or(strings.TrimSpace(label), strconv.FormatUint(n.Number, 10))
		n.Name = cmp.Or(strings.TrimSpace(name), n.Label)
		for _, other := range s.Nodes {
			e.check(other.Number != n.Number, "node_id", "node %d is already %.40q", n.Number, other.Label)
			e.check(!strings.EqualFold(other.Label, n.Label), "node_label", "%.40q is already node %d", n.Label, other.Number)
		}
		s.Nodes = append(s.Nodes, n)
	})
	if err == nil && len(s.Nodes) == 0 {
		return textfile.Errorf(s.path(NodesFile), 0, "the list has no node")
	}
	return err
}

// endpoint reads a key that holds an ipn endpoint ID.
func (e *entry) endpoint(key string) bundle.EID {
	const kind = `an endpoint ID such as "ipn:1.0"`
	text := required[string](e, key, kind)
	id, err := bundle.ParseEID(strings.TrimSpace(text))
	number, _, isIPN := id.IPN()
	e.check(err == nil && isIPN && number != 0 && !id.IsLocalNode(), key, "expected %s, but found %.40q", kind, text)
	return id
}

// endpoint reads a key that holds an endpoint of one of the nodes, and returns that node's number too.
func (s *Scenario) endpoint(e *entry, key string) (bundle.EID, uint64) {
	id := e.endpoint(key)
	number, _, _ := id.IPN()
	_, known := s.Node(number)
	e.check(known, key, "%s has no node %d", NodesFile, number)
	return id, number
}
