// SPDX-License-Identifier: GPL-3.0-or-later

package contactplan

import (
	"errors"
	"fmt"
	"regexp"
	"slices"
	"strings"
	"time"
)

// The first letters of the ionadmin commands that leave the plan as it is.
const otherCommands = "1?hvsx^!ilbmret"

// sectionMark starts or ends one program's part of a combined .rc file.
var sectionMark = regexp.MustCompile(`(?i)^\s*##\s*(begin|end)\s+(\w+admin)\b`)

// ionReader runs the commands of an ionrc file, as ION, pyCGR or DtnSim reads them.
type ionReader struct {
	*draft
	reference               time.Time // what +0 means on this line
	scheduled, ranging      ledger
	section                 string                // the program that the line is for; empty outside any section
	quit                    int                   // the line that ended the plan, if one has
	quitWord                string                // what that line starts with, if it does not look meant to end the plan
	rangeLines, confidences int                   // how many the file states
	lightTimes              map[int]time.Duration // pyCGR's, by the line of the contact
}

func readION(d *draft, text string) error {
	r := ionReader{draft: d, reference: d.epoch, scheduled: ledger{}, ranging: ledger{}, lightTimes: map[int]time.Duration{}}
	for line := range strings.Lines(text) {
		d.line++
		if err := r.readLine(line); err != nil {
			return err
		}
	}
	d.symmetric = d.dialect != PyCGR || r.rangeLines > 0
	contacts := r.scheduled.entries()
	if r.rangeLines == 0 && len(contacts) > 0 && r.confidences == len(contacts) {
		d.line = contacts[0].line
		d.suggestSimulator()
	}
	for _, e := range contacts {
		d.addContact(e)
		if lightTime, ok := r.lightTimes[e.line]; ok {
			d.addLightTime(e, lightTime)
		}
	}
	for _, e := range r.ranging.entries() {
		if d.hasLength("range", e) {
			d.ranges = append(d.ranges, e)
		}
	}
	return nil
}

func (r *ionReader) readLine(line string) error {
	if strings.Contains(line, "#") {
		r.noteSection(line)
	}
	words := commandWords(line)
	switch {
	case len(words) == 0:
	case r.quit == 0 && (r.section == "" || r.section == "ionadmin"):
		return r.run(words)
	case !isEntry(words):
	case r.quitWord != "":
		return r.warnCutShort()
	case r.quit == 0:
		r.warnOnce("section", `contacts or ranges in the section for %s are not read; is "## end %[1]s" missing?`, r.section)
	}
	return nil
}

// warnCutShort tells of entries after a line that ION takes for "q", such as a comment without its "#".
func (r *ionReader) warnCutShort() error {
	err := fmt.Errorf(`%.40q starts with q, which ends the plan, as in ION, but contacts or ranges follow from line %d; start a comment with "#"`, r.quitWord, r.line)
	if len(r.scheduled) == 0 {
		r.line = r.quit
		return err
	}
	r.warn(r.quit, "%v", err)
	r.quitWord = ""
	return nil
}

// suggestSimulator names the other reading of a plan that does not look like ION's.
func (d *draft) suggestSimulator() {
	if d.dialect == "" {
		d.warnOnce("simulator", "the plan is read as ION would read it; %s", hints[d.simulator])
	}
}

func (r *ionReader) noteSection(line string) {
	if m := sectionMark.FindStringSubmatch(strings.ToLower(line)); m != nil {
		r.section, r.quit, r.quitWord = "", 0, ""
		if m[1] == "begin" {
			r.section = m[2]
		}
	}
}

// run carries out a command, of which only the first letter counts.
func (r *ionReader) run(words []string) error {
	name := strings.ToLower(words[0])
	switch letter := name[:1]; {
	case name == "contact" || name == "range":
		return fmt.Errorf(`a command is missing; write "a %s" to add one`, name)
	case letter == "a" || letter == "c" || letter == "d":
		return r.edit(letter, words[1:])
	case letter == "@":
		return r.setReference(strings.Fields(strings.Join(words, " ")[1:]))
	case letter == "q":
		r.quit = r.line
		if len(words) > 1 || name != "q" && name != "quit" {
			r.quitWord = words[0]
		}
	case strings.ContainsAny(name, ",;"):
		return errors.New("this looks like a table with no header row; add one that names the columns from, to, start, end and rate")
	case !strings.Contains(otherCommands, letter):
		return fmt.Errorf(`%.40q is not an ionadmin command; start a comment with "#"`, words[0])
	}
	return nil
}

func (r *ionReader) edit(letter string, words []string) error {
	if len(words) == 0 {
		return fmt.Errorf(`expected "contact" or "range" after %q`, letter)
	}
	args := joinUnits(words[1:], r.nodes.isName)
	switch letter + " " + strings.ToLower(words[0]) {
	case "a contact":
		return r.schedule(args)
	case "a ocontact", "a orange":
		r.stated++
		r.warnOnce("ocontact", "DtnSim's opportunistic contacts and ranges are not part of the schedule; all are skipped")
		return nil
	case "a range":
		return r.addRange(args)
	case "c contact":
		return r.change(args)
	case "d contact":
		return r.remove("contact", r.scheduled, args)
	case "d range":
		return r.remove("range", r.ranging, args)
	}
	return fmt.Errorf(`"%s %.40s" is not a plan command; those are "a contact", "a range", "c contact", "d contact" and "d range"`, letter, words[0])
}

func (r *ionReader) setReference(words []string) error {
	a := r.arguments(joinUnits(words, r.nodes.isName), "@ TIME", 1, 1)
	if a.skip("0") {
		r.reference = r.epoch
	} else {
		r.reference = a.time("time")
	}
	return a.err
}

func (r *ionReader) schedule(args []string) error {
	last := "CONFIDENCE"
	switch r.dialect {
	case PyCGR:
		last = "LIGHT_SECONDS"
	case DtnSim:
		last = "FAILURE_PERCENT"
	}
	a := r.arguments(args, "a contact START END FROM TO BYTES_PER_SECOND ["+last+"]", 5, 6)
	switch {
	case a.skip("-1"): // a registration
		return nil
	case !a.plain && a.skip("0"):
		if !a.skip("0") {
			r.warn(r.line, "a start of 0 marks a hypothetical contact, which carries no traffic; write +0 for the epoch")
		}
		return nil
	}
	e := entry{start: a.time("start"), end: a.end(), direction: a.direction(), value: a.rate(), line: r.line}
	switch {
	case len(a.rest) == 0:
	case r.dialect == PyCGR:
		r.lightTimes[r.line] = a.lightTime()
	case r.dialect == DtnSim:
		a.percentage("chance of failure")
	default:
		a.confidence()
		r.confidences++
	}
	r.scheduled.add(e)
	return a.err
}

func (r *ionReader) addRange(args []string) error {
	a := r.arguments(args, "a range START END FROM TO LIGHT_SECONDS", 5, 6)
	e := entry{start: a.time("start"), end: a.end(), direction: a.direction(), value: int64(a.lightTime()), line: r.line}
	if !a.plain {
		a.confidence() // ionadmin takes one here too
	}
	r.ranging.add(e)
	r.rangeLines++
	return a.err
}

func (r *ionReader) change(args []string) error {
	a := r.arguments(args, "c contact START FROM TO BYTES_PER_SECOND [CONFIDENCE]", 4, 5)
	start, dir, rate := a.time("start"), a.direction(), a.rate()
	a.confidence()
	if same := r.scheduled[dir][start]; len(same) > 0 {
		same[len(same)-1].value = rate
	} else {
		r.warn(r.line, "there is no contact %v at %s to change", dir, stamp(start))
	}
	return a.err
}

func (r *ionReader) remove(kind string, from ledger, args []string) error {
	a := r.arguments(args, "d "+kind+" START|* FROM TO", 3, 3)
	switch {
	case a.skip("0"), a.skip("-1"): // hypothetical contacts and registrations are not kept
	case a.skip("*"):
		delete(from, a.direction())
	default:
		start, dir := a.time("start"), a.direction()
		if from[dir][start] == nil {
			r.warn(r.line, "there is no %s %v at %s to delete", kind, dir, stamp(start))
		}
		delete(from[dir], start)
	}
	return a.err
}

// ledger holds entries by direction and start, which is how commands name them.
type ledger map[direction]map[time.Time][]entry

func (l ledger) add(e entry) {
	if l[e.direction] == nil {
		l[e.direction] = map[time.Time][]entry{}
	}
	l[e.direction][e.start] = append(l[e.direction][e.start], e)
}

// entries returns what is left, in the file's order.
func (l ledger) entries() []entry {
	var all []entry
	for _, byStart := range l {
		for _, same := range byStart {
			all = append(all, same...)
		}
	}
	slices.SortFunc(all, func(a, b entry) int { return a.line - b.line })
	return all
}
