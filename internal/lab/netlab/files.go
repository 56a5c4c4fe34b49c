// SPDX-License-Identifier: GPL-3.0-or-later

package netlab

import (
	"bytes"
	"embed"
	"errors"
	"fmt"
	"os"
	"slices"
	"strconv"
	"strings"
	"text/template"
	"time"

	"github.com/dtnd-ltp/dtnd-ltp/contactplan"
	"github.com/dtnd-ltp/dtnd-ltp/internal/lab/scenario"
)

//go:embed templates
var templateFiles embed.FS

var templates = template.Must(template.New("").Funcs(template.FuncMap{"quote": strconv.Quote, "join": strings.Join}).ParseFS(templateFiles, "templates/*"))

// page is what a template is given.
type page struct {
	layout
	Scenario *scenario.Scenario
	Options  Options
	// Self is the node whose file it is.
	Self *Node
}

// writeFiles replaces what an earlier run has left, and leaves a user's own files alone.
func (l *Lab) writeFiles() error {
	s := l.scenario
	errs := []error{
		os.WriteFile(l.path("planned.csv"), planTable(s.Planned, s.Epoch), 0o666),
		os.WriteFile(l.path("actual.csv"), planTable(s.Actual, s.Epoch), 0o666),
		l.render("run.sh", "run.sh", nil, 0o777),
	}
	for _, n := range l.Nodes {
		// Bundles of the last run would be counted in this one.
		errs = append(errs, os.RemoveAll(l.path("state/"+n.File())), l.render(n.File()+".toml", "node.toml", n, 0o666))
		if n.Profile == "ion" {
			errs = append(errs, l.render(n.File()+".rc", "ion.rc", n, 0o666), l.render(n.File()+".ionconfig", "ion.ionconfig", n, 0o666))
		}
	}
	return errors.Join(errs...)
}

func (l *Lab) render(file, name string, self *Node, mode os.FileMode) error {
	var text bytes.Buffer
	if err := templates.ExecuteTemplate(&text, name, page{l.layout, l.scenario, l.options, self}); err != nil {
		return err
	}
	return os.WriteFile(l.path(file), text.Bytes(), mode)
}

// planTable writes a plan as it is after scaling, with node numbers, so that it needs no other file.
func planTable(plan *contactplan.Plan, epoch time.Time) []byte {
	table := []byte("source,destination,contact_start(s),contact_end(s),data_rate(bps),delay(s)\n")
	seconds := func(d time.Duration) string { return strconv.FormatFloat(d.Seconds(), 'f', -1, 64) }
	for _, c := range plan.Contacts {
		end, rate := "-1", "unlimited"
		if !c.End.IsZero() {
			end = seconds(c.End.Sub(epoch))
		}
		if c.BitsPerSecond != contactplan.Unlimited {
			rate = fmt.Sprint(c.BitsPerSecond)
		}
		table = fmt.Appendf(table, "%d,%d,%s,%s,%s,%s\n", c.From, c.To, seconds(c.Start.Sub(epoch)), end, rate, seconds(lightTime(plan, c)))
	}
	return table
}

// lightTime returns that of a contact, which in a scenario has one throughout.
func lightTime(plan *contactplan.Plan, c contactplan.Contact) time.Duration {
	for _, r := range plan.Ranges {
		if r.From == c.From && r.To == c.To && !r.Start.After(c.Start) && (r.End.IsZero() || r.End.After(c.Start)) {
			return r.LightTime
		}
	}
	return 0
}

// Epoch returns the plans' time 0.
func (p page) Epoch() string { return p.Scenario.Epoch.UTC().Format(time.RFC3339Nano) }

// Endpoints returns the node's own ID, and its endpoints that the flows use.
func (p page) Endpoints() []string {
	endpoints := []string{p.Self.ID().String()}
	for _, f := range p.Scenario.Flows {
		if f.From == p.Self.Number {
			endpoints = append(endpoints, f.Source.String())
		}
		if f.To == p.Self.Number {
			endpoints = append(endpoints, f.Destination.String())
		}
	}
	slices.Sort(endpoints)
	return slices.Compact(endpoints)
}

// Echo returns the usual services for pings, but for those that a flow uses.
func (p page) Echo() (services []string) {
	for _, service := range []uint64{7, 128, 2047} {
		if !slices.Contains(p.Endpoints(), p.Self.ID().Service(service).String()) {
			services = append(services, fmt.Sprint(service))
		}
	}
	return services
}

// IONPlan returns the planned contacts as ionadmin takes them. It knows only whole seconds and
// needs an end, so each contact shrinks to the seconds within it, and one with no end lasts a year.
func (p page) IONPlan() (commands []string) {
	const format, mostBytes = "2006/01/02-15:04:05", 1<<31 - 1
	for _, c := range p.Scenario.Planned.Contacts {
		start, end := c.Start.Add(time.Second-1).Truncate(time.Second), c.End.Truncate(time.Second)
		if c.End.IsZero() {
			end = start.AddDate(1, 0, 0)
		}
		if end.After(start) {
			span := fmt.Sprintf("%s %s %d %d", start.UTC().Format(format), end.UTC().Format(format), c.From, c.To)
			commands = append(commands,
				fmt.Sprintf("a contact %s %d", span, min(max(c.BitsPerSecond/8, 1), mostBytes)),
				fmt.Sprintf("a range %s %.0f", span, lightTime(p.Scenario.Planned, c).Seconds()))
		}
	}
	return commands
}
