// SPDX-License-Identifier: GPL-3.0-or-later

package contactplan

import (
	"cmp"
	"errors"
	"fmt"
	"slices"
	"time"

	"github.com/dtnd-ltp/dtnd-ltp/internal/input/textfile"
)

const (
	defaultMaxSize = 64_000_000
	maxWarnings    = 100
)

// Options say how a plan is read. The zero value is ready to use.
type Options struct {
	// Epoch is what a relative time of +0 means. The default is the present.
	Epoch time.Time
	// MaxSize is the size in bytes of the largest file accepted. The default is 64 MB.
	MaxSize int64
}

func (o Options) maxSize() int64 { return cmp.Or(o.MaxSize, defaultMaxSize) }

// Load reads the plan in a file. An error gives the file, the line and the cause.
func Load(path string, opts Options) (*Plan, error) {
	text, err := textfile.Read(path, opts.maxSize())
	if err != nil {
		return nil, err
	}
	return parse(path, text, opts.Epoch)
}

// Parse is Load for a file that is already in memory. The name is for messages.
func Parse(name string, data []byte, opts Options) (*Plan, error) {
	text, err := textfile.FromBytes(name, data, opts.maxSize())
	if err != nil {
		return nil, err
	}
	return parse(name, text, opts.Epoch)
}

func parse(name, text string, epoch time.Time) (*Plan, error) {
	if epoch.IsZero() {
		epoch = time.Now()
	}
	d := &draft{file: name, epoch: epoch.UTC()}
	err := d.read(text)
	if err == nil && d.stated == 0 {
		d.line, err = 0, errors.New(`the file has no contact; expected ION's "a contact" lines, HDTN's JSON, or a CSV table with the columns from, to, start, end and rate`)
	}
	if err != nil {
		return nil, &textfile.Error{File: name, Line: d.line, Err: err}
	}
	return d.plan(), nil
}

// draft is a plan while it is being read.
type draft struct {
	file  string
	line  int // being read, and so the place of an error
	epoch time.Time

	contacts, ranges []entry
	symmetric        bool // a range from a lower to a higher node holds both ways
	stated           int  // scheduled contacts in the file, whether usable or not
	sawUnixTime      bool

	warnings []Warning
	unsaid   int // warnings past maxWarnings
}

func (d *draft) read(text string) error {
	if isJSON(text) {
		return readHDTN(d, text)
	}
	if t, found := findTable(text); found {
		return readCSV(d, t)
	}
	return readION(d, text)
}

// addContact adds a contact whose value is its rate.
func (d *draft) addContact(e entry) {
	d.stated++
	switch {
	case !d.hasLength("contact", e):
	case e.value == 0:
		d.warn(e.line, "contact %v has a rate of zero; skipped", e.direction)
	default:
		d.contacts = append(d.contacts, e)
	}
}

// addLightTime adds a range that lasts as long as a contact.
func (d *draft) addLightTime(contact entry, lightTime time.Duration) {
	if contact.end.After(contact.start) && contact.value != 0 {
		contact.value = int64(lightTime)
		d.ranges = append(d.ranges, contact)
	}
}

func (d *draft) hasLength(kind string, e entry) bool {
	if !e.end.After(e.start) {
		d.warn(e.line, "%s %v ends at %s, which is not after its start at %s; skipped", kind, e.direction, stamp(e.end), stamp(e.start))
	}
	return e.end.After(e.start)
}

func (d *draft) warn(line int, format string, args ...any) {
	if len(d.warnings) == maxWarnings {
		d.unsaid++
		return
	}
	d.warnings = append(d.warnings, Warning{File: d.file, Line: line, Message: fmt.Sprintf(format, args...)})
}

func (d *draft) plan() *Plan {
	p := &Plan{Contacts: d.finalContacts(), Ranges: d.finalRanges()}
	slices.SortStableFunc(d.warnings, func(a, b Warning) int { return cmp.Compare(a.Line, b.Line) })
	p.Warnings = d.warnings
	if d.unsaid > 0 {
		p.Warnings = append(p.Warnings, Warning{File: d.file, Message: fmt.Sprintf("%d more warnings are not shown", d.unsaid)})
	}
	if len(p.Contacts) == 0 {
		p.Warnings = append(p.Warnings, Warning{File: d.file, Message: "every contact was skipped, so no link will open"})
	}
	return p
}
