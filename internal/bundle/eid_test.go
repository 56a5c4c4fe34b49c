// SPDX-License-Identifier: GPL-3.0-or-later

package bundle

import (
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"pgregory.net/rapid"
)

func eid(t *testing.T, s string) EID {
	e, err := ParseEID(s)
	require.NoError(t, err)
	return e
}

func TestEIDForms(t *testing.T) {
	for _, c := range []struct {
		in, out, node string
		cbor          item
	}{
		{"dtn:none", "dtn:none", "dtn:none", noneItem},
		{"dtn://a/", "dtn://a/", "dtn://a/", array(num(1), text("//a/"))},
		{"DTN://a/b/c", "dtn://a/b/c", "dtn://a/", array(num(1), text("//a/b/c"))},
		{"ipn:0.0", "ipn:0.0", "ipn:0.0", ipnItem(0, 0)},
		{"ipn:300.7", "ipn:300.7", "ipn:300.0", ipnItem(300, 7)},
		{"ipn:1.2.3", "ipn:1.2.3", "ipn:1.2.0", array(num(2), array(num(1), num(2), num(3)))},
		{"ipn:4196183048192001.0", "ipn:977000.1.0", "ipn:977000.1.0", ipnItem(977000<<32|1, 0)},
		{"ipn:0.7", "ipn:0.7", "ipn:0.0", ipnItem(0, 7)},
		{"ipn:!.7", "ipn:!.7", "ipn:!.0", ipnItem(1<<32-1, 7)},
		{"ipn:4294967295.7", "ipn:!.7", "ipn:!.0", array(num(2), array(num(0), num(1<<32-1), num(7)))},
		{"ipn:1.4294967295.7", "ipn:1.4294967295.7", "ipn:1.4294967295.0", ipnItem(1<<33-1, 7)},
		{"dtn://moon/küche", "dtn://moon/küche", "dtn://moon/", array(num(1), text("//moon/küche"))},
		{"dtn://moon/my inbox", "dtn://moon/my inbox", "dtn://moon/", array(num(1), text("//moon/my inbox"))},
		{"scheme-1:652f2f612f1b", "scheme-1:652f2f612f1b", "dtn://a/", array(num(1), text("//a/\x1b"))},
		{"scheme-3:820501", "scheme-3:820501", "scheme-3:820501", array(num(3), array(num(5), num(1)))},
		{"scheme-0:00", "scheme-0:00", "scheme-0:00", array(num(0), num(0))},
		{"ipn:0.2.3", "ipn:2.3", "ipn:2.0", stream(num(2), stream(num(0), num(2), num(3)))},
	} {
		e := eid(t, c.in)
		assert.Equal(t, c.out, e.String())
		assert.Equal(t, eid(t, c.node), e.Node())
		assert.Equal(t, c.node == "dtn:none" || c.node == "ipn:0.0", e.IsNone())
		assert.Equal(t, c.node == "ipn:!.0", e.IsLocalNode())
		assert.Equal(t, e, eid(t, e.Key()))
		decoded, err := DecodeEID(c.cbor)
		require.NoError(t, err)
		assert.Equal(t, e, decoded)
		_, err = DecodeEID(append(c.cbor, 0))
		assert.ErrorIs(t, err, errTrailing)
	}
	node, service, ok := IPN(3, 4).IPN()
	assert.True(t, ok && node == 3 && service == 4)
	_, _, ok = EID{}.IPN()
	assert.False(t, ok)
}

func TestKeysAreThoseOfStoreFormat1(t *testing.T) {
	assert.Equal(t, "ipn:4196183048192001.7", eid(t, "ipn:977000.1.7").Key())
	assert.Equal(t, "ipn:4294967295.7", eid(t, "ipn:!.7").Key())
}

func TestOnlyTheWidestPatternMatchesAnotherScheme(t *testing.T) {
	for text, want := range map[string]bool{"*": true, "ipn:*": false, "dtn:*": false, "scheme-3:820501": true, "ipn:3.*": false} {
		p, err := ParsePattern(text)
		require.NoError(t, err)
		assert.Equal(t, want, p.Match(eid(t, "scheme-3:820501")), text)
	}
}

func TestLocalNodeStaysOnItsNode(t *testing.T) {
	local, other := eid(t, "ipn:!.7"), IPN(1, 1)
	for _, p := range []Primary{{Source: local, Destination: other}, {Source: other, Destination: local}} {
		assert.ErrorIs(t, p.MayArrive(), ErrLocalNode)
		assert.ErrorIs(t, p.MayLeave(), ErrLocalNode)
	}
	p := Primary{Source: other, Destination: other, ReportTo: local}
	assert.NoError(t, p.MayArrive())
	assert.ErrorContains(t, p.MayLeave(), "the report-to ID is ipn:!.7")
}

func TestBadEIDs(t *testing.T) {
	for _, s := range []string{
		"", "ipn", "ipn:", "ipn:1", "ipn:1.", "ipn:+1.1", "ipn:1.2.3.4", "ipn:18446744073709551616.0", "ipn:4294967296.1.1",
		"dtn:", "dtn:a", "dtn://a", "dtn:///a", "dtn://a/\xff", "ipn:!.1.1", "ipn:1.!", "scheme-3:", "scheme-3:0000", "scheme-:00", "dtn://a/\x00", "http://a/",
		"dtn://a/" + strings.Repeat("x", maxSSP),
	} {
		_, err := ParseEID(s)
		assert.ErrorContains(t, err, "endpoint ID", s)
	}
}

func TestEIDRoundTrips(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		e := anyEID.Draw(t, "eid")
		got, err := DecodeEID(e.AppendCBOR([]byte{9})[1:])
		require.NoError(t, err)
		require.Equal(t, e, got)
		uri, err := e.MarshalText()
		require.NoError(t, err)
		got = EID{}
		require.NoError(t, got.UnmarshalText(uri))
		require.Equal(t, e, got)
	})
}

func TestPatterns(t *testing.T) {
	endpoints := []string{"ipn:30.7", "ipn:30.0", "ipn:4.7", "dtn://n0/app", "dtn://n0/", "dtn://n00/app", "dtn:none", "ipn:0.0", "ipn:!.7"}
	for _, c := range []struct {
		text        string
		specificity int
		matches     []string
	}{
		{"*", 1, endpoints[:6]},
		{"ipn:*", 2, endpoints[:3]},
		{"ipn:30.*", 3, endpoints[:2]},
		{"ipn:30.7", 4, endpoints[:1]},
		{"ipn:30.0", 4, endpoints[1:2]},
		{"dtn:*", 2, endpoints[3:6]},
		{"dtn://n0/*", 3, endpoints[3:5]},
		{"dtn://n0/app", 4, endpoints[3:4]},
	} {
		var p Pattern
		require.NoError(t, p.UnmarshalText([]byte(c.text)))
		text, err := p.MarshalText()
		require.NoError(t, err)
		assert.Equal(t, c.text, string(text))
		assert.Equal(t, c.specificity, p.Specificity())
		var matches []string
		for _, e := range endpoints {
			if p.Match(eid(t, e)) {
				matches = append(matches, e)
			}
		}
		assert.Equal(t, c.matches, matches, c.text)
	}
	p, err := ParsePattern("ipn:0.03.*")
	require.NoError(t, err)
	assert.Equal(t, NodePattern(IPN(3, 9)), p)
	assert.False(t, Pattern{}.Match(IPN(1, 1)))
}

func TestBadPatterns(t *testing.T) {
	for _, s := range []string{"", "**", "ipn:3", "ipn:3*", "ipn:3.0*", "ipn:*.7", "dtn://*/app", "dtn://a*", "dtn://a/b/*", "dtn://a/b.*", "dtn:none", "dtn:none*", "ipn:!.*"} {
		_, err := ParsePattern(s)
		assert.ErrorContains(t, err, "route", s)
	}
}
