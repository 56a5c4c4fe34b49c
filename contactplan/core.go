// SPDX-License-Identifier: GPL-3.0-or-later

package contactplan

import (
	"cmp"
	"errors"
	"fmt"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"time"

	"github.com/dtnd-ltp/dtnd-ltp/internal/input/units"
)

// A plan that loops is written out for this long, or to this many contacts.
const (
	maxLoopTime     = 365 * 24 * time.Hour
	maxLoopContacts = 20_000
)

var coreContact = regexp.MustCompile(`(?i)^a contact( \S+){5}( [\d.]+ ?[a-zµ%]*){3}$`)

// isCORE tells a plan for CORE's contact manager or for PONS from ION's. The
// name decides only where no line does.
func isCORE(name, text string) bool {
	contacts := 0
	for line := range strings.Lines(text) {
		words := commandWords(line)
		switch command := commandName(words); {
		case command == "s loop", command == "a fixed":
			return true
		case command == "a range":
			return false
		case command != "a contact":
		case contacts == 0 && coreContact.MatchString(strings.Join(words, " ")):
			return true
		default:
			contacts++
		}
	}
	extension := strings.ToLower(filepath.Ext(name))
	return extension == ".ccp" || extension == ".ccm"
}

// coreLink is a line of a CORE plan.
type coreLink struct {
	entry
	delay    time.Duration
	hasDelay bool
	dead     bool // it loses everything
}

// coreReader reads the plans of CORE's contact manager, ccm, and of PONS.
type coreReader struct {
	*draft
	links []coreLink
	loops int // the line that makes the plan loop, if one does
}

func readCORE(d *draft, text string) error {
	r := coreReader{draft: d}
	d.nodes.numbered = true
	for line := range strings.Lines(text) {
		d.line++
		if err := r.run(commandWords(line)); err != nil {
			return err
		}
	}
	bothWays := d.dialect == CORE || !r.listsBothWays()
	for _, link := range r.links {
		r.add(link)
		if bothWays && link.from != link.to {
			link.direction = link.reverse()
			r.add(link)
		}
	}
	if d.line = r.loops; r.loops != 0 {
		r.loop()
	}
	return nil
}

func (r *coreReader) run(words []string) error {
	switch commandName(words) {
	case "":
		return nil
	case "s loop":
		return r.setLoop(strings.ToLower(strings.Join(words[2:], " ")))
	case "a contact":
		return r.readLink(joinUnits(words[2:], r.nodes.isName), "a contact START END")
	case "a fixed":
		return r.readLink(append([]string{"0", "-1"}, joinUnits(words[2:], r.nodes.isName)...), "a fixed")
	}
	return fmt.Errorf(`%.40q is not a command of a CORE or PONS plan; those are "a contact", "a fixed" and "s loop"`, commandName(words))
}

func (r *coreReader) setLoop(value string) error {
	switch value {
	case "1", "true":
		r.loops = r.line
	case "0", "false":
		r.loops = 0
	default:
		return errors.New(`write "s loop 1" or "s loop 0"`)
	}
	return nil
}

func (r *coreReader) readLink(args []string, usage string) error {
	if len(args) < 5 || len(args) > 8 {
		return fmt.Errorf(`the form is "%s NODE NODE BITS_PER_SECOND [LOSS_PERCENT [DELAY [JITTER]]]"`, usage)
	}
	r.dialectHint(args)
	a := &arguments{fieldReader: fieldReader{draft: r.draft}, rest: args, reference: r.epoch, plain: true}
	link := coreLink{entry: entry{start: a.time("start"), end: a.end(), direction: a.direction(), line: r.line}}
	link.value = cmp.Or(next(a, "bandwidth", "bit/s", parseRate), Unlimited)
	if len(a.rest) > 0 {
		link.dead = a.percentage("loss") == 1
	}
	unit := dialects[cmp.Or(r.dialect, PONS)].delay
	if link.hasDelay = len(a.rest) > 0; link.hasDelay {
		link.delay = next(a, "delay", unit, parseDuration)
	}
	if len(a.rest) > 0 {
		next(a, "jitter", unit, parseDuration)
	}
	r.links = append(r.links, link)
	return a.err
}

// dialectHint warns of the first delay whose unit depends on who reads it.
func (r *coreReader) dialectHint(args []string) {
	const delay = 6
	if r.dialect == "" && len(args) > delay && isBare(args[delay]) && strings.Trim(args[delay], "0.") != "" {
		r.warnOnce("delay", "delays are read as milliseconds, as PONS does; for CORE's microseconds use %s, and for seconds write %.20ss", CORE.choice(), args[delay])
	}
}

// listsBothWays reports whether the plan gives any link a line for each direction.
// PONS leaves it to its caller to say whether one line stands for both.
func (r *coreReader) listsBothWays() bool {
	listed := map[direction]bool{}
	return slices.ContainsFunc(r.links, func(link coreLink) bool {
		listed[link.direction] = true
		return link.from != link.to && listed[link.reverse()]
	})
}

func (r *coreReader) add(link coreLink) {
	if link.dead {
		r.stated++
		r.warn(link.line, "contact %v has a loss of 100%%; skipped", link.direction)
		return
	}
	r.addContact(link.entry)
	if link.hasDelay {
		r.addLightTime(link.entry, link.delay)
	}
}

// loop starts the plan again each time that its last contact ends.
func (r *coreReader) loop() {
	var period time.Duration
	for _, link := range r.links {
		if !link.end.Equal(forever) {
			period = max(period, link.end.Sub(r.epoch))
		}
	}
	if period == 0 || len(r.contacts) == 0 {
		return
	}
	rounds := max(1, min(maxLoopTime/period, time.Duration(maxLoopContacts/len(r.contacts))))
	r.contacts, r.ranges = repeat(r.contacts, period, rounds*period), repeat(r.ranges, period, rounds*period)
	r.period = period
	r.warn(r.line, "the plan loops every %s, and is followed for %s, until %s",
		units.FormatDuration(period), units.Count(int(rounds), "round"), stamp(r.epoch.Add(rounds*period)))
}

// repeat adds a copy of the entries that end for each further period within length.
func repeat(entries []entry, period, length time.Duration) []entry {
	round := entries
	for shift := period; shift < length; shift += period {
		for _, e := range round {
			if e.start, e.end, e.line = e.start.Add(shift), e.end.Add(shift), 0; e.end.Before(forever) {
				entries = append(entries, e)
			}
		}
	}
	return entries
}
