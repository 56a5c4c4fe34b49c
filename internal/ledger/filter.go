// SPDX-License-Identifier: GPL-3.0-or-later

package ledger

import (
	"bytes"
	"fmt"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/dtnd-ltp/dtnd-ltp/internal/bundle"
)

const (
	// unnamedPrefix starts the ID of held data whose own ID cannot be read.
	unnamedPrefix = "unnamed-"
	// maxMarks is about how many searches of a name cost as much as reading it.
	maxMarks = 6
)

var idForm = regexp.MustCompile(`^(unnamed|(ipn|dtn|scheme-\d+):.+)-\d+-\d+$`)

// CheckID says why some text cannot be a bundle's ID.
func CheckID(id string) error {
	if idForm.MatchString(id) {
		return nil
	}
	return fmt.Errorf("%.120q is not a bundle ID, which is a source, a time and a number, as in ipn:1.0-845371200000-7", id)
}

// Bundle is what an operator is told of a bundle.
type Bundle struct {
	// ID, Source and Destination are empty if the bundle could never be read. While it is held, it has an ID all the same.
	ID          string `json:"id"`
	Source      string `json:"source"`
	Destination string `json:"destination"`
	// Size is that of the whole bundle, with its headers.
	Size  int64  `json:"size"`
	State State  `json:"state"`
	Peer  uint64 `json:"peer,omitempty"`
	// Reason says why it waits, or why it ended so.
	Reason string `json:"reason,omitempty"`

	Session  string    `json:"session,omitempty"`
	Attempts uint64    `json:"attempts,omitempty"` // those that failed
	Expires  time.Time `json:"expires,omitzero"`
	Ended    time.Time `json:"ended,omitzero"`

	whole string // the ID of the bundle that it is a fragment of, if it is one
}

// IDs returns the bundle's ID and, for a fragment, that of the whole bundle.
func (b *Bundle) IDs() []string {
	if b.whole == "" {
		return []string{b.ID}
	}
	return []string{b.ID, b.whole}
}

// Filter chooses bundles. It is for one goroutine at a time.
type Filter struct {
	States States
	// These narrow the choice, unless they are zero.
	Peer                uint64
	Source, Destination *bundle.Pattern

	ids       map[string]bool
	sequences map[uint64]bool // those that the IDs may have, which spares nearly all bundles the making of theirs
	marks     [][]byte        // the same as a name has them, if they are few, which spares the reading of it

	subject     bundle.Subject // these two are of the name that was read last
	destination bundle.EID
}

// WithIDs returns the filter for the bundles of some IDs, and for their fragments.
func WithIDs(states States, ids []string) *Filter {
	f := &Filter{States: states, ids: map[string]bool{}, sequences: map[uint64]bool{}}
	for _, id := range ids {
		f.ids[id] = true
		parts := strings.Split(id, "-")
		for _, i := range [...]int{len(parts) - 1, max(0, len(parts)-3)} { // a source may end as a fragment's ID does
			if sequence, err := strconv.ParseUint(parts[i], 10, 64); err == nil {
				f.sequences[sequence] = true
			}
		}
	}
	if len(f.sequences) <= maxMarks {
		for sequence := range f.sequences {
			f.marks = append(f.marks, bundle.SequenceMark(sequence))
		}
	}
	return f
}

func (f *Filter) admits(s State, peer uint64) bool {
	return f.States.Has(s) && (f.Peer == 0 || f.Peer == peer)
}

func (f *Filter) byName() bool { return f.ids != nil || f.Source != nil || f.Destination != nil }

// mayPass allows for a bundle that has no name beside it, as in a store of format 1.
func (f *Filter) mayPass(name bundle.Name) bool { return len(name) == 0 || f.passes(name) }

func (f *Filter) passes(name bundle.Name) bool {
	s := &f.subject
	switch {
	case !f.byName():
		return true
	case len(f.marks) > 0 && !slices.ContainsFunc(f.marks, func(mark []byte) bool { return bytes.Contains(name, mark) }):
		return false
	case !name.Read(s, &f.destination):
		return false
	case f.ids != nil:
		return f.sequences[s.Sequence] && (f.ids[s.ID()] || s.Fragment && f.ids[s.WholeID()])
	}
	return (f.Source == nil || f.Source.Match(s.Source)) && (f.Destination == nil || f.Destination.Match(f.destination))
}

func (f *Filter) describe(name bundle.Name) (b Bundle) {
	if s := &f.subject; name.Read(s, &f.destination) {
		if b.ID, b.Source, b.Destination = s.ID(), s.Source.String(), f.destination.String(); s.Fragment {
			b.whole = s.WholeID()
		}
	}
	return b
}

func (f *Filter) ended(e *fields) Bundle {
	b := f.describe(e.name)
	b.Size, b.State, b.Peer, b.Reason, b.Ended = e.size, e.state, e.peer, e.reason, time.UnixMilli(e.millis).UTC()
	return b
}

// held describes an item, if it passes.
func (f *Filter) held(item *Item) (b Bundle, passes bool) {
	if !f.passes(item.Name) && (len(item.Name) > 0 || !f.ids[item.unnamed()]) {
		return b, false
	}
	if b = f.describe(item.Name); b.ID == "" {
		b.ID = item.unnamed()
	}
	b.Size, b.State, b.Peer, b.Reason, b.Attempts = item.Data.Len(), item.State, item.Peer, item.Reason, item.Attempts
	if item.Expiry != 0 {
		b.Expires = time.Unix(0, item.Expiry).UTC()
	}
	if item.Session.Originator != 0 {
		b.Session = item.Session.String()
	}
	return b, true
}
