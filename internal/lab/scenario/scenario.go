// SPDX-License-Identifier: GPL-3.0-or-later

package scenario

import (
	"cmp"
	"errors"
	"fmt"
	"io/fs"
	"math"
	"os"
	"path/filepath"
	"regexp"
	"time"

	"github.com/dtnd-ltp/dtnd-ltp/contactplan"
	"github.com/dtnd-ltp/dtnd-ltp/internal/input/textfile"
)

// The files of a scenario.
const (
	NodesFile   = "nodes.json"
	PlannedFile = "planned_contacts.csv"
	ActualFile  = "actual_contacts.csv"
	TrafficFile = "traffic.json"
	PolicyFile  = "policy.json"
)

// Month is the length of the published scenarios, and the lifetime that their flows give.
const Month = 30 * 24 * time.Hour

const maxFileSize = 64_000_000

// Options say how a scenario is read.
type Options struct {
	// Epoch is the scenario's time 0. The default is the present.
	Epoch time.Time
	// Scale multiplies every rate and divides every flow's interval. The default is 1.
	Scale float64
	// AsPlanned makes the planned contacts the ones that happen.
	AsPlanned bool
}

// Scenario is a network and its traffic. Its lists are in the order of the files.
type Scenario struct {
	Name  string // of the folder
	Epoch time.Time
	Scale float64
	Nodes []Node
	// Planned is what the nodes believe, and Actual what the links do. They are
	// the same plan if the folder has no actual contacts, or with AsPlanned.
	Planned, Actual *contactplan.Plan
	Links           []Link // sorted by From and To
	Flows           []Flow
	Policies        []Policy
	// Warnings are for the user to see. They name each policy that is ignored.
	Warnings []contactplan.Warning

	dir string
}

// Load reads the scenario in a folder. An error gives the file, the line and the cause.
func Load(dir string, opts Options) (*Scenario, error) {
	s := &Scenario{Epoch: opts.Epoch, Scale: cmp.Or(opts.Scale, 1), dir: dir}
	if !(s.Scale > 0) || math.IsInf(s.Scale, 0) {
		return nil, fmt.Errorf("the scale %v is not a number above 0", s.Scale)
	}
	if info, err := os.Stat(dir); err != nil {
		return nil, err
	} else if !info.IsDir() {
		return nil, fmt.Errorf("%s is a file; a scenario is a folder with %s, %s and %s", dir, NodesFile, PlannedFile, TrafficFile)
	}
	whole, err := filepath.Abs(dir)
	if err != nil {
		return nil, err
	}
	if s.Name = nameOf(whole); s.Epoch.IsZero() {
		s.Epoch = time.Now().UTC()
	}
	contacts := func() error { return s.readContacts(opts.AsPlanned) }
	for _, read := range []func() error{s.readNodes, contacts, s.readFlows, s.readPolicies} {
		if err := read(); err != nil {
			return nil, err
		}
	}
	return s, nil
}

// versionFolder matches the folders in which CCSDS keeps each edition of a scenario.
var versionFolder = regexp.MustCompile(`^v\d+(\.\d+)+$`)

func nameOf(dir string) string {
	name := filepath.Base(dir)
	if versionFolder.MatchString(name) {
		return filepath.Base(filepath.Dir(dir)) + " " + name
	}
	return name
}

// Duration is how long to run unless the user says: a Month if some flow never
// ends, or else a quarter more than the last time that the files name.
func (s *Scenario) Duration() time.Duration {
	var last time.Duration
	for _, f := range s.Flows {
		if f.End == Never {
			return Month
		}
		last = max(last, f.End)
	}
	for _, plan := range []*contactplan.Plan{s.Planned, s.Actual} {
		for _, c := range plan.Contacts {
			last = max(last, c.Start.Sub(s.Epoch), c.End.Sub(s.Epoch))
		}
		for _, r := range plan.Ranges {
			last = max(last, r.End.Add(r.LightTime).Sub(s.Epoch))
		}
	}
	last = min(last, longest)
	return max(last+last/4, time.Second).Round(time.Second)
}

func (s *Scenario) path(file string) string { return filepath.Join(s.dir, file) }

func (s *Scenario) has(file string) bool {
	_, err := os.Stat(s.path(file))
	return !errors.Is(err, fs.ErrNotExist)
}

func (s *Scenario) read(file string) (string, error) { return textfile.Read(s.path(file), maxFileSize) }

func (s *Scenario) warn(file string, line int, format string, args ...any) {
	s.Warnings = append(s.Warnings, contactplan.Warning{File: s.path(file), Line: line, Message: fmt.Sprintf(format, args...)})
}
