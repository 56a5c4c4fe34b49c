// SPDX-License-Identifier: GPL-3.0-or-later

package enginetest

import (
	"strconv"
	"strings"

	"github.com/stretchr/testify/require"

	"github.com/dtnd-ltp/dtnd-ltp/engine"
	"github.com/dtnd-ltp/dtnd-ltp/engine/segment"
	"github.com/dtnd-ltp/dtnd-ltp/link"
)

// Inject has segments arrive now, as if from the other engine. They are written
// as in a trace, such as "EOB 80-90 cp=1", and their data is the [Pattern].
func (n *Node) Inject(segments ...string) {
	n.rig.t.Helper()
	for _, text := range segments {
		s := n.Segment(text)
		n.Receive(s.Append(nil))
	}
}

// Receive has a datagram arrive now.
func (n *Node) Receive(datagram []byte) {
	n.Core.Receive(n.rig.now, link.Train{Peer: link.UnknownPeer, Bytes: datagram})
}

// Segment returns what [Node.Inject] would make of a line.
func (n *Node) Segment(text string) segment.Segment {
	r := n.rig
	r.t.Helper()
	words := strings.Fields(text)
	s := segment.Segment{Type: named[segment.Type](r, words[0]), Service: Service}
	ordinal := uint64(1)
	if words = words[1:]; len(words) > 0 && strings.HasPrefix(words[0], "#") {
		ordinal, words = r.number(words[0][1:]), words[1:]
	}
	originator := n.other.Config.ID
	if s.Type.FromReceiver() {
		originator = n.Config.ID
	}
	for uint64(len(r.trace.sessions)) < ordinal {
		r.trace.session(engine.SessionID{Originator: originator, Number: uint64(len(r.trace.sessions)) + 1})
	}
	session := r.trace.sessions[ordinal-1]
	s.Session = session.id
	for _, word := range words {
		r.readField(&s, session, word)
	}
	return s
}

func (r *Rig) readField(s *segment.Segment, session *session, word string) {
	r.t.Helper()
	key, value, _ := strings.Cut(word, "=")
	switch {
	case key == "cp":
		s.CheckpointSerial = session.checkpoints.value(r.number(value))
	case key == "rs":
		s.ReportSerial = session.reports.value(r.number(value))
	case key == "scope":
		s.Lower, s.Upper = r.span(value)
	case s.Type.IsCancel():
		s.Reason = named[segment.Reason](r, word)
	case s.Type == segment.Report:
		from, to := r.span(word)
		s.Claims = append(s.Claims, segment.Claim{Offset: from - s.Lower, Length: to - from})
	default:
		from, to := r.span(word)
		s.Offset, s.Data = from, Pattern(from, to)
	}
}

func (r *Rig) number(text string) uint64 {
	r.t.Helper()
	v, err := strconv.ParseUint(text, 10, 64)
	require.NoError(r.t, err)
	return v
}

func (r *Rig) span(text string) (from, to uint64) {
	r.t.Helper()
	start, end, _ := strings.Cut(text, "-")
	return r.number(start), r.number(end)
}

// named finds the segment type or reason that has a name.
func named[T interface {
	~uint8
	String() string
}](r *Rig, name string) T {
	r.t.Helper()
	for v := range T(16) {
		if v.String() == name {
			return v
		}
	}
	r.t.Fatalf("%q is no segment type or reason", name)
	return 0
}
