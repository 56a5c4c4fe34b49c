// SPDX-License-Identifier: GPL-3.0-or-later

package contactplan

import (
	"cmp"
	"errors"
	"fmt"
	"regexp"
	"slices"
	"strings"
	"sync"

	"github.com/dtnd-ltp/dtnd-ltp/internal/input/units"
)

// role is what a column holds.
type role int

const (
	roleFrom role = iota
	roleTo
	roleStart
	roleEnd
	roleDuration
	roleRate
	roleLightTime
	roleCount
)

// Words that people put around the name of a column.
const (
	leadingWords = "contact,link,pass,window,access,visibility,planned,scheduled,"
	nodeWords    = "node,id,number,num,nbr,no,name,label,eid,ipn,engine,"
	timeWords    = "date,time,stamp,ts,at,offset,relative,rel,sim,unix,epoch,utcg,utc,iso,"
)

// vocabulary is how the heading of a role is written. Each list has commas
// between its words, and a space in a word stands for any spacing or none.
type vocabulary struct {
	plain         string // names that need no other word; the first is the one to suggest
	other         string // names that give way to a plain one
	before, after string
}

var vocabularies = [roleCount]vocabulary{
	roleFrom: {
		"from,from node,source,source node,src,sender,transmitter,tx",
		"frm,origin,sending,transmitting,node 1,node a,n1", nodeWords, nodeWords,
	},
	roleTo: {
		"to,to node,dest,dest node,destination,destination node,dst,receiver,rx",
		"target,receiving,recipient,node 2,node b,n2", nodeWords, nodeWords,
	},
	roleStart:    {"start,start time,from time,begin,aos", "rise,t0", timeWords + "t", timeWords},
	roleEnd:      {"end,end time,to time,stop,stop time,los", "finish,until,set,t1", timeWords + "t", timeWords},
	roleDuration: {"duration", "dur", "", ""},
	roleRate: {
		"rate,data rate,bit rate,xmit rate,bandwidth,", // a unit alone will do
		"bw,throughput,capacity,speed", "data,tx,transmission,transmit,nominal", "",
	},
	roleLightTime: {
		"light time,light,one way light time,owlt,delay,range",
		"latency", "one way,propagation,prop,signal,light", "time",
	},
}

// pattern matches a heading, and captures the name and the rest, which must be a unit.
func pattern(before, names, after string) *regexp.Regexp {
	const spacing = `[ _.\x{a0}-]*`
	anyOf := func(list string) string {
		words := strings.Split(list, ",")
		slices.SortStableFunc(words, func(a, b string) int { return len(b) - len(a) })
		return strings.ReplaceAll(strings.Join(words, "|"), " ", spacing)
	}
	return regexp.MustCompile(fmt.Sprintf(`(?is)^%[1]s(?:(?:%[2]s)%[1]s)*?(%[3]s)(?:%[1]s(?:%[4]s))*(.*)$`,
		spacing, anyOf(before), anyOf(names), anyOf(after)))
}

// fit is how well a heading matches a role.
type fit int

const (
	fitLoose fit = iota + 1
	fitPlain
)

var patterns = sync.OnceValue(func() (all [roleCount][fitPlain + 1]*regexp.Regexp) {
	for r, v := range vocabularies {
		all[r][fitPlain] = pattern("", v.plain, "")
		all[r][fitLoose] = pattern(leadingWords+v.before, strings.TrimSuffix(v.plain, ",")+","+v.other, v.after)
	}
	return all
})

func (r role) String() string {
	name, _, _ := strings.Cut(vocabularies[r].plain, ",")
	return name
}

type column struct {
	index      int
	name, unit string // the name is empty if the table has no such column
	fit        fit
	rival      string // another heading that fits as well
}

// header is what the headings of a table say.
type header struct {
	columns [roleCount]column
	misfits [roleCount]error // why a heading that began like a role's name was not taken
	width   int
}

func readHeader(headings []string) header {
	const longest = 100 // a longer cell is prose
	h := header{width: len(headings)}
	for i, heading := range headings {
		for r := range roleCount {
			if len(heading) <= longest && !h.match(r, fitPlain, i, heading) {
				h.match(r, fitLoose, i, heading)
			}
		}
	}
	return h
}

func (h *header) match(r role, f fit, index int, heading string) bool {
	m := patterns()[r][f].FindStringSubmatch(heading)
	if m == nil {
		return false
	}
	name, rest := strings.ToLower(m[1]), strings.Trim(strings.ReplaceAll(m[2], "_", " "), " \u00a0\n-()[]（）/,:")
	if name+rest == "" {
		return false
	}
	unit, err := columnUnit(r, name, strings.TrimPrefix(rest, "in "))
	switch c := &h.columns[r]; {
	case err != nil && name != "" && h.misfits[r] == nil:
		h.misfits[r] = fmt.Errorf("column %.40q: %w", heading, err)
	case err != nil:
	case c.fit == f:
		c.rival = heading
	case c.fit < f:
		*c = column{index: index, name: heading, unit: unit, fit: f}
	}
	return err == nil
}

// columnUnit checks the unit in a heading, and returns that of the column's bare numbers.
func columnUnit(r role, name, unit string) (string, error) {
	var err error
	lower := strings.ToLower(unit)
	switch {
	case (r == roleStart || r == roleEnd) && slices.Contains([]string{"", "utc", "utcg", "gmt", "z", "epsec"}, lower):
		return "s", nil
	case unit == "" && name == "owlt": // seconds to both ION and HDTN
		return "s", nil
	case unit == "":
	case r == roleFrom || r == roleTo:
		if lower != "id" && lower != "number" {
			err = fmt.Errorf("expected just %q", r)
		}
	case r == roleRate && unit == "Bps": // perhaps only the capital of a title
		err = errors.New("the unit Bps could be bits or bytes; write bit/s or B/s")
	case r == roleRate && slices.Contains([]string{"BPS", "KBPS", "MBPS", "GBPS"}, unit):
		return lower, nil
	case r == roleRate:
		unit = perSecond.ReplaceAllString(unit, "$1/s")
		_, err = units.ParseRate("1 " + unit)
	default:
		_, err = units.ParseDuration("1 " + unit)
	}
	return unit, err
}

// perSecond matches the end of "rate_kbit_s", where a name can have no slash.
var perSecond = regexp.MustCompile(`(?i)^(\w*(?:bit|byte)s?) s$`)

// found counts the roles that have a column.
func (h *header) found() (n int) {
	for _, c := range h.columns {
		if c.name != "" {
			n++
		}
	}
	return n
}

// check returns why the header will not do, if so. Missing is the format of the message for a column that it lacks.
func (h *header) check(missing string) error {
	for _, r := range []role{roleFrom, roleTo, roleStart, roleEnd, roleRate} {
		if h.columns[r].name == "" && (r != roleEnd || h.columns[roleDuration].name == "") {
			return cmp.Or(h.misfits[r], fmt.Errorf(missing, r))
		}
	}
	for _, c := range h.columns {
		if c.rival != "" {
			return fmt.Errorf("the columns %q and %q mean the same; remove or rename one", c.name, c.rival)
		}
	}
	return nil
}

func (h *header) record(get func(column) field) record {
	c := &h.columns
	return record{get(c[roleFrom]), get(c[roleTo]), get(c[roleStart]), get(c[roleEnd]), get(c[roleDuration]), get(c[roleRate]), get(c[roleLightTime])}
}

// warnDoubts warns of the headings that may not be read as they were meant.
func (d *draft) warnDoubts(h *header) {
	if rate := h.columns[roleRate]; strings.Contains(rate.name, "BPS") {
		d.warnOnce("BPS", "column %q is read as bits per second; write B/s if it has bytes", rate.name)
	}
	if err := h.misfits[roleLightTime]; err != nil && h.columns[roleLightTime].name == "" {
		d.warnOnce("light time", "no light time is read from %v", err)
	}
}
