// SPDX-License-Identifier: GPL-3.0-or-later

package contactplan

import (
	"fmt"
	"math"
	"strconv"
	"strings"
	"time"
	"unicode"
)

// Unlimited is the rate of a contact that is not paced.
const Unlimited = math.MaxInt64

// Contact is a time in which one node can transmit to another.
type Contact struct {
	From, To      uint64
	Start, End    time.Time // End is exclusive; zero if the contact never ends
	BitsPerSecond int64     // above zero, or Unlimited
}

// Range is the one-way light time from one node to another during an interval.
type Range struct {
	From, To   uint64
	Start, End time.Time // End is exclusive; zero if the range never ends
	LightTime  time.Duration
}

// Plan is a contact plan. Each entry holds for one direction. Entries are
// sorted by From, To and Start, and those of one direction never overlap.
type Plan struct {
	Contacts []Contact
	Ranges   []Range
	Warnings []Warning // what was skipped or may not be read as it was meant

	// Names has the nodes that the file gives by a name or as a dotted number, as it writes them.
	Names map[uint64]string
	// Period is how often a plan that loops starts again, or else zero. Contacts and Ranges hold every round.
	Period time.Duration
}

// Label returns a node's number, after its name if it has one: "orbiter (2)".
func (p *Plan) Label(node uint64) string {
	name, named := p.Names[node]
	if !named {
		return strconv.FormatUint(node, 10)
	}
	if strings.ContainsFunc(name, func(r rune) bool { return !unicode.IsPrint(r) }) {
		name = strconv.Quote(name)
	}
	return fmt.Sprintf("%s (%d)", name, node)
}

// Warning is something in a plan that is allowed but probably not intended.
type Warning struct {
	File    string // empty if the warning is not about a place in a file
	Line    int    // from 1; 0 if it is about no one line
	Message string
}

// String returns "file:line: message", leaving out what is not known.
func (w Warning) String() string {
	switch {
	case w.File == "":
		return w.Message
	case w.Line == 0:
		return fmt.Sprintf("%s: %s", w.File, w.Message)
	}
	return fmt.Sprintf("%s:%d: %s", w.File, w.Line, w.Message)
}
