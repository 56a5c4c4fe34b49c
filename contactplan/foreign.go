// SPDX-License-Identifier: GPL-3.0-or-later

package contactplan

import (
	"fmt"
	"regexp"
	"sync"
)

const (
	asTable   = "a CSV table with the columns from, to, start, end and rate"
	addToPass = "it has no rates, and gives no direction; export its start and stop times to " + asTable + ", with a row for each direction"
	fromOrbit = "it holds an orbit, and no contacts; compute the passes, and export them to " + asTable
)

// foreignFormats are files that people may take for a plan, each with a sign by which it is known.
var foreignFormats = []struct {
	name   string
	sign   func() *regexp.Regexp
	advice string
}{
	{"an STK access report", sign(`(?i)\bAccess"?[\s,;"]+(Start|Stop) Time \(|^Access Summary Report|Start Time \((UTCG|LCLG|EpSec)\)"?[ \t]{2}`), addToPass},
	{"a GMAT contact report", sign(`^Target: .*\n\s*(Observer|Start Time)\b|^Observer: .*\n\s*Start Time`), addToPass},
	{"a time-varying graph of dtn-tvg-util", sign(`\A\s*\{[\s\S]*"(vertices"\s*:\s*[\[{]|contact_type")`), "export the contacts of its edges to " + asTable},
	{"an A-SABR plan", sign(`^\s*(node \d+ \S|contact \d+ \d+ [\d.]+ [\d.]+ \S)`),
		`write each "contact FROM TO START END RATE DELAY" as a row of a table with the header "from,to,start,end,rate (B/s),delay (s)"`},
	{"ionadmin's listing of a plan", sign(`From +\S+ to +\S+ the (xmit rate|OWLT) from node`), "give the ionrc file that the plan was loaded from"},
	{"a connection trace of the ONE simulator", sign(`^[\d.]+\s+CONN\s+\S+\s+\S+\s+(up|down)\b`), "export each pair of up and down events to " + asTable},
	{"a list of µD3TN's configuration commands", sign(`^[123]\((dtn|ipn):[^)]*\)[,:;]`), "export its contacts to " + asTable},
	{"a set of two-line elements", sign(`^1 [ \d]{5}[A-Z] .*\n2 [ \d]{5} `), fromOrbit},
	{"an ephemeris", sign(`^\s*(CCSDS_O[EPM]M_VERS|BEGIN Ephemeris)`), fromOrbit},
	{"a CORE scenario", sign(`^\s*<scenario\b`), "it holds the nodes and links, and no times; give the .ccp or .ccm file that goes with it"},
	{"a GraphML topology", sign(`<graphml\b`), "give the .ccp or .ccm file that goes with it, or export the contacts to " + asTable},
	{"an XML or HTML document", sign(`\A\s*<[?!\w]`), "export its contacts to " + asTable},
	{"an iCalendar file", sign(`\ABEGIN:VCALENDAR`), addToPass},
	{"a names file", sign(`\A\s*\[\s*\{[^}]*"node_(id|label)"`), "give it with --names or ltp.plan_names, or put it beside the plan as " + namesBeside},
	{"a YAML document", sign(`^contacts:\s*\n\s*- `), "convert it to JSON"},
	{"a node's configuration", sign(`^\[(ltp|\[peer\])\]`), `give the file that its contact_plan names, or use "dtnd-ltp check"`},
}

// sign compiles an expression once it is needed. In it, ^ is the start of any line.
func sign(expression string) func() *regexp.Regexp {
	return sync.OnceValue(func() *regexp.Regexp { return regexp.MustCompile("(?m)" + expression) })
}

// foreignFormat returns an error that names the format of a text in which no contact was found, if it is a known one.
func foreignFormat(text string) error {
	head := text[:min(len(text), 1<<14)]
	for _, f := range foreignFormats {
		if f.sign().MatchString(head) {
			return fmt.Errorf("this is %s, which is not read as a plan: %s", f.name, f.advice)
		}
	}
	return nil
}
