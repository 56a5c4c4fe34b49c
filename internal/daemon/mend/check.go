// SPDX-License-Identifier: GPL-3.0-or-later

package mend

import (
	"context"
	"errors"
	"fmt"
	"io"
	"strings"
	"unicode"

	"github.com/dtnd-ltp/dtnd-ltp/internal/input/units"
	"github.com/dtnd-ltp/dtnd-ltp/internal/store"
	"github.com/dtnd-ltp/dtnd-ltp/internal/store/pages"
)

// Summary counts what a check or a repair has found.
type Summary struct {
	// Findings is the lines that were written, and zero for a sound store.
	Findings int
	// Bundles are those that are intact, and Bytes is all the intact data.
	Bundles int
	Bytes   int64
	// Lost counts the bundles, and other data, that are known to be damaged. With Incomplete, more may be missing.
	Lost       int
	Incomplete bool
	// Unsure counts the intact bundles that the node may have finished with.
	Unsure      int
	UnsureBytes int64
	// Cancelled counts the sessions that cannot go on.
	Cancelled int
}

// Check reads all of a stopped node's store, and writes a line for each thing that is wrong. It changes nothing.
func Check(ctx context.Context, dir string, out io.Writer) (Summary, error) {
	remains, err := store.Examine(dir)
	if err != nil {
		return Summary{}, err
	}
	defer remains.Close()
	x := newExamination(remains, out)
	if err = x.run(ctx, func(store.Found) error { return nil }); err == nil {
		err = x.findUnsure(ctx, func(item) error { return nil })
	}
	return x.Summary, err
}

// examination is one reading of a store, and what a repair must do about it.
type examination struct {
	Summary
	remains *store.Remains
	out     io.Writer

	sessions       sessions
	loss           pages.Loss
	lostReceived   bool
	broken         []session
	bundlesMissing bool

	changes *changes // nil in a check, whose memory then does not grow with the damage
}

func newExamination(remains *store.Remains, out io.Writer) *examination {
	return &examination{remains: remains, out: out, sessions: sessions{}}
}

// say writes a finding. Names come from the network, and must stay text.
func (x *examination) say(label, text string) {
	x.Findings++
	fmt.Fprintf(x.out, "%-10s %s\n", label+":", strings.Map(func(r rune) rune {
		if !unicode.IsPrint(r) {
			return unicode.ReplacementChar
		}
		return r
	}, text))
}

// run gives keep the records that belong in the repaired store.
func (x *examination) run(ctx context.Context, keep func(store.Found) error) (err error) {
	for _, flaw := range x.remains.Flaws {
		x.say("damaged", flaw)
	}
	x.loss, err = x.remains.Records(func(f store.Found) error {
		// A block of numbers that was ever given out stays so, however old the page that says it.
		wanted, err := kindOf(f.Key).prefix == keyNumbers, ctx.Err()
		if !f.Unsure && err == nil {
			wanted, err = x.examine(f)
		}
		if !wanted || err != nil {
			return err
		}
		return keep(f)
	})
	if err == nil {
		x.conclude()
	}
	return err
}

func (x *examination) examine(f store.Found) (wanted bool, _ error) {
	if f.Corrected {
		x.say("damaged", fmt.Sprintf("index.db: record %q has one wrong byte, which its checksum corrects", f.Key))
	}
	damage := store.Verify(f.Data)
	if damage != nil && !errors.Is(damage, store.ErrDamaged) {
		return false, damage
	}
	x.sessions.note(f.Key, f.Data.Len() > 0, damage != nil)
	if kindOf(f.Key).prefix == keyReception {
		if damage != nil {
			x.say("damaged", cause(damage))
		}
		return damage == nil, nil
	}
	all, err := holdings(f)
	if err != nil {
		return false, fmt.Errorf("record %q: %w", f.Key, err)
	}
	wanted = true
	for _, h := range all {
		if damage == nil {
			x.count(h.items)
		} else if whole, err := x.sift(h, kindOf(f.Key)); err != nil {
			return false, err
		} else if !whole && h.queue == "" {
			wanted = false
		}
	}
	return wanted, nil
}

func (x *examination) count(intact []item) {
	for _, i := range intact {
		if x.Bytes += i.Data.Len(); i.bundle.Len() > 0 {
			x.Bundles++
		}
	}
}

// sift parts the intact items of a holding from the damaged ones, if it has any.
func (x *examination) sift(h holding, k kind) (whole bool, _ error) {
	var intact, lost []item
	whole = h.queue != ""
	for _, i := range h.items {
		damage := store.Verify(i.Data)
		if damage == nil {
			intact = append(intact, i)
			continue
		} else if !errors.Is(damage, store.ErrDamaged) {
			return false, damage
		}
		rescued, rest := k.rescue(i)
		for _, i := range rescued {
			x.say("rescued", fmt.Sprintf("%s, whose own CRCs fit though %s", &i, cause(damage)))
		}
		for _, i := range rest {
			x.say("lost", fmt.Sprintf("%s: %s", &i, cause(damage)))
		}
		whole, intact, lost = false, append(intact, rescued...), append(lost, rest...)
	}
	x.count(intact)
	x.Lost, x.lostReceived = x.Lost+len(lost), x.lostReceived || k.received && len(lost) > 0
	if !whole && x.changes != nil {
		x.changes.replace(h, intact, lost)
	}
	return whole, nil
}

// cause leaves out what every error of one store has in common.
func cause(damage error) string {
	text := strings.ReplaceAll(damage.Error(), store.ErrDamaged.Error()+": ", "")
	return text[max(0, strings.LastIndex(text, "data file")):]
}

func (x *examination) conclude() {
	texts, held, received := missing(x.loss.Gaps)
	x.Incomplete, x.bundlesMissing, x.lostReceived = len(x.loss.Gaps) > 0, held, x.lostReceived || received
	switch {
	case x.loss.Behind:
		x.say("missing", "the last commit, perhaps, and then what it ended is back")
	case x.loss.Records > 0:
		x.say("missing", units.Count(int(x.loss.Records), "record")+" of the index")
	case x.Incomplete:
		x.say("missing", "an unknown number of the index's records")
	}
	for _, text := range texts {
		x.say("missing", "perhaps "+text)
	}
	x.broken = x.sessions.broken(x.loss.Gaps, x.lostReceived)
	for _, s := range x.broken {
		if x.Cancelled++; s.received {
			x.say("cancel", fmt.Sprintf("reception %d/%d, so that its sender tries again", s.peer, s.number))
		} else {
			x.say("cancel", fmt.Sprintf("transmission %d, whose intact bundles are sent again", s.number))
		}
	}
}

// Text says what is intact, and then what is not, once a choice about the unsure bundles is carried out.
func (s Summary) Text(unsure Choice) string {
	if unsure == Keep {
		s.Bundles, s.Bytes = s.Bundles+s.Unsure, s.Bytes+s.UnsureBytes
	}
	text := fmt.Sprintf("%s (%s)", units.Count(s.Bundles, "bundle"), units.FormatSize(s.Bytes))
	if s.Unsure > 0 {
		text += fmt.Sprintf([...]string{Ask: " and %d unsure", Keep: ", %d of them unsure", Drop: "; %d unsure and dropped"}[unsure], s.Unsure)
	}
	if s.Lost > 0 {
		text += fmt.Sprintf("; %d lost", s.Lost)
	}
	if s.Incomplete {
		text += "; some records missing"
	}
	if s.Cancelled > 0 {
		text += fmt.Sprintf("; %s to cancel", units.Count(s.Cancelled, "session"))
	}
	return text
}
