// SPDX-License-Identifier: GPL-3.0-or-later

package contactplan

import (
	"cmp"
	"errors"
	"fmt"
	"path/filepath"
	"slices"
	"strings"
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
	// Names is the file that gives numbers to nodes that have names. For Load,
	// the default is a nodes.json in the plan's folder.
	Names string
	// Dialect chooses between readings that the content cannot tell apart.
	Dialect Dialect
}

func (o Options) maxSize() int64 { return cmp.Or(o.MaxSize, defaultMaxSize) }

// Load reads the plan in a file. An error gives the file, the line and the cause.
func Load(path string, opts Options) (*Plan, error) {
	text, err := textfile.Read(path, opts.maxSize())
	if err != nil {
		return nil, err
	}
	return parse(path, text, opts, filepath.Join(filepath.Dir(path), namesBeside))
}

// Parse is Load for a file that is already in memory. The name is for messages.
func Parse(name string, data []byte, opts Options) (*Plan, error) {
	text, err := textfile.FromBytes(name, data, opts.maxSize())
	if err != nil {
		return nil, err
	}
	return parse(name, text, opts, "")
}

func parse(name, text string, opts Options, defaultNames string) (*Plan, error) {
	dialect, err := ParseDialect(string(opts.Dialect))
	if err != nil {
		return nil, err
	}
	nodes := &directory{path: cmp.Or(opts.Names, defaultNames), maxSize: max(opts.maxSize(), defaultMaxSize), written: map[uint64]string{}}
	if opts.Names != "" {
		if err := nodes.load(); err != nil {
			return nil, err
		}
	}
	if opts.Epoch.IsZero() {
		opts.Epoch = time.Now()
	}
	d := newDraft(name, opts.Epoch.UTC(), dialect, nodes)
	if err := d.explain(d.read(text), text); err != nil {
		return nil, &textfile.Error{File: name, Line: d.line, Err: err}
	}
	return d.plan(), nil
}

// draft is a plan while it is being read.
type draft struct {
	file      string
	line      int // being read, and so the place of an error
	epoch     time.Time
	dialect   Dialect
	simulator Dialect // whose plan it may be, if it is not ION's
	nodes     *directory

	contacts, ranges []entry
	symmetric        bool          // a range from a lower to a higher node holds both ways
	stated           int           // scheduled contacts in the file, whether usable or not
	period           time.Duration // of a plan that loops

	warnings []Warning
	unsaid   int             // warnings past maxWarnings
	said     map[string]bool // the topics of warnOnce
}

func newDraft(file string, epoch time.Time, dialect Dialect, nodes *directory) *draft {
	return &draft{file: file, epoch: epoch, dialect: dialect, nodes: nodes, said: map[string]bool{}}
}

func (d *draft) read(text string) error {
	if isJSON(text) {
		return readJSON(d, text)
	}
	commands := hasCommand(text, isEntry)
	t, found := findTable(text)
	if !commands && (!found || t.check(missingColumn) != nil) {
		if loose, ok := findLooseTable(text); ok {
			t, found = loose, true
		}
	}
	switch {
	case found:
		return readCSV(d, t)
	case commands && (d.dialect == CORE || d.dialect == PONS || d.dialect == "" && isCORE(d.file, text)):
		return readCORE(d, text)
	case d.dialect != "":
		return readION(d, text)
	}
	return d.readIONOrSimulator(text)
}

// readIONOrSimulator reads commands as ION does, unless it could not, and names a reading that would succeed.
func (d *draft) readIONOrSimulator(text string) error {
	if d.simulator = PyCGR; hasCommand(text, named("a range")) { // pyCGR has no use for ranges
		d.simulator = DtnSim
	}
	if strings.Contains(text, "ocontact") && hasCommand(text, named("a ocontact")) {
		d.dialect = DtnSim
	}
	err := readION(d, text)
	if err != nil && d.dialect == "" && readION(newDraft(d.file, d.epoch, d.simulator, d.nodes), text) == nil {
		return fmt.Errorf("%w; or, %s", err, hints[d.simulator])
	}
	return err
}

// explain returns the outcome of reading, with what the file is if it yields no contact.
func (d *draft) explain(err error, text string) error {
	if d.stated > 0 {
		return err
	}
	if foreign := foreignFormat(text); foreign != nil && !hasCommand(text, isEntry) {
		d.line = 0
		return foreign
	}
	if err == nil {
		d.line = 0
		return errors.New(`the file has no contact; expected "a contact" lines, a JSON list of contacts, or ` + asTable)
	}
	return err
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

// warnOnce warns at the line being read, unless the topic has had its warning.
func (d *draft) warnOnce(topic, format string, args ...any) {
	if !d.said[topic] {
		d.said[topic] = true
		d.warn(d.line, format, args...)
	}
}

func (d *draft) plan() *Plan {
	p := &Plan{Contacts: d.finalContacts(), Ranges: d.finalRanges(), Period: d.period}
	if len(d.nodes.written) > 0 {
		p.Names = d.nodes.written
	}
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
