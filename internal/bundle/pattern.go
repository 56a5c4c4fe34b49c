// SPDX-License-Identifier: GPL-3.0-or-later

package bundle

import (
	"fmt"
	"strings"
)

// scope is how much of an endpoint ID a pattern fixes.
type scope int

const (
	anyEndpoint scope = iota + 1
	oneScheme
	oneNode
	oneEndpoint
)

// Pattern is a set of endpoints, for a static route. Two patterns are equal if
// they match the same endpoints. The zero value matches none.
type Pattern struct {
	scope scope
	eid   EID // zero in whatever the scope leaves open
}

// NodePattern returns the pattern of all the endpoints on e's node.
func NodePattern(e EID) Pattern { return Pattern{oneNode, e.Node()} }

// ParsePattern reads *, ipn:*, dtn:*, ipn:N.*, dtn://name/* or an endpoint ID.
func ParsePattern(s string) (Pattern, error) {
	switch s {
	case "*":
		return Pattern{scope: anyEndpoint}, nil
	case "ipn:*", "ipn:*.*":
		return Pattern{oneScheme, IPN(0, 0)}, nil
	case "dtn:*", "dtn://*":
		return Pattern{scope: oneScheme}, nil
	}
	text, wild := strings.CutSuffix(s, "*")
	if wild && strings.HasSuffix(text, ".") {
		text += "0"
	}
	e, err := parseEID(text)
	switch {
	case strings.Contains(text+e.String(), "*"), wild && (err != nil || e != e.Node() || !endsInWildcard(s)):
		return Pattern{}, fmt.Errorf("route %.80q: want *, ipn:*, dtn:*, ipn:NODE.* or dtn://NODE/*", s)
	case err != nil:
		return Pattern{}, fmt.Errorf("route %.80q: %w", s, err)
	case e.IsNone():
		return Pattern{}, fmt.Errorf("route %.80q: the null endpoint has no members", s)
	case e.IsLocalNode():
		return Pattern{}, fmt.Errorf("route %.80q: %w", s, ErrLocalNode)
	case wild:
		return NodePattern(e), nil
	default:
		return Pattern{oneEndpoint, e}, nil
	}
}

func endsInWildcard(s string) bool { return strings.HasSuffix(s, ".*") || strings.HasSuffix(s, "/*") }

// Match reports whether e is in the set. The null endpoint is in none, nor is ipn:!.N (RFC 9758 5.4).
func (p Pattern) Match(e EID) bool {
	switch {
	case e.IsNone() || e.IsLocalNode():
		return false
	case p.scope == oneEndpoint:
		return e == p.eid
	case p.scope == oneNode:
		return e.Node() == p.eid
	case p.scope == oneScheme:
		return e.Scheme() == p.eid.Scheme()
	default:
		return p.scope == anyEndpoint
	}
}

// Specificity ranks the patterns that match an endpoint: the narrowest is the
// highest, and unequal ones never tie. It is positive unless p is the zero value.
func (p Pattern) Specificity() int { return int(p.scope) }

// String returns the form that ParsePattern reads.
func (p Pattern) String() string {
	text := p.eid.String()
	switch p.scope {
	case anyEndpoint:
		return "*"
	case oneScheme:
		return text[:len("ipn:")] + "*"
	case oneNode:
		return strings.TrimSuffix(text, "0") + "*"
	default:
		return text
	}
}

// MarshalText implements encoding.TextMarshaler.
func (p Pattern) MarshalText() ([]byte, error) { return []byte(p.String()), nil }

// UnmarshalText implements encoding.TextUnmarshaler.
func (p *Pattern) UnmarshalText(text []byte) (err error) {
	*p, err = ParsePattern(string(text))
	return err
}
