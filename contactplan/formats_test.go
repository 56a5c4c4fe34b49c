// SPDX-License-Identifier: GPL-3.0-or-later

package contactplan

import (
	"fmt"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

const (
	pyCGRSample = "a contact +0000 +0600 01 02 8000 1\na contact 0 0600.0 02 01 8000 1\n"
	coreSample  = "s loop 0\na fixed n1 n2 100mbit 0 5ms 0\na contact +30 +60 2 3 64000 0.2 0 0 // relay\n"
)

func TestHeadingsAsPeopleWriteThem(t *testing.T) {
	const row = "1,2,0,600,64000,1.3\n"
	for _, text := range []string{
		"source,destination,contact_start(s),contact_end(s),data_rate(bps),delay(s),link_type # from 2030-01-01, UTC\n" + row,
		"from_node_id,to_node_id,t_start,t_end,rate_bps,owlt_s\n" + row,
		"node1,node2,begin_ts,end_timestamp,bw [bit/s],latency(s)\n" + row,
		"nodeFrom,nodeTo,startTimeSim,endTimeSim,dataRate/bps,propagationDelaySec\n1,2,0,600,64000,1.3\n",
		"Origin,Target,Window Start (EpSec),Window End (EpSec),Link Rate_kbit_s,One-way delay in ms\n1,2,0,600,64,1300\n",
		"from,to,contact start,start,end,bps,owlt\n1,2,x,0,600,64000,1.3\n",
		"# Week 1\n# id,from,to,start,end,bps,owlt\n\n# first\n7," + row,
		"from,to,start(s),end（s）,rate(bps),delay(s)\n,,s,,-,s\n" + row,
		"#,from,to,start,end,bps,owlt\n7," + row,
		"From,to,start: see below\nfrom,to,start,end,bps,owlt\n" + row,
		"from,to,start,end,rate,delay\n,,s,min,kbit/s,[ms]\n1,2,0,10,64,1300\n",
		"| from | to | start | end | bps | owlt |\n|---|:-:|---|---|---|---|\n| 1 | 2 | 0 | 600 | 64000 | 1.3 |\n",
		"from  to  start  end  rate_bps  owlt\n----  --  -----  ---  --------  ----\n   1   2      0  600     64000   1.3\n",
		`[{"src": 1, "dst": "ipn:2.0", "start": 0, "end": 600, "bw": "64kbit", "propagation_delay_s": 1.3, "fixed": false}]`,
		"#\tstart\tend\tfrom\tto\trate\na contact\t+0\t+600\t1\t2\t8000\na range +0 +600 2 1 1.3\n",
	} {
		p := mustParse(t, text)
		assert.Regexp(t, `^1>2 0\.\.600 64000, (1>2|2>1) 0\.\.600 1\.3s$`, brief(p), text)
		assert.Empty(t, p.Warnings, text)
	}
}

func TestDialects(t *testing.T) {
	const padded = "a contact +0000 +0600 01 02 8000 1"
	for _, c := range []struct {
		dialect             Dialect
		text, want, warning string
	}{
		{"", padded, "1>2 0..384 64000", `pyCGR's, with decimal numbers and a light time after the rate, use --dialect pycgr or ltp.plan_dialect = "pycgr"`},
		{"", "a contact +0 +9 1 2 1 1", "1>2 0..9 8", "pyCGR"},
		{ION, "a contact +0 +9 1 2 1 1", "1>2 0..9 8", ""},
		{PyCGR, padded, "1>2 0..600 64000, 1>2 0..600 1s", ""},
		{PyCGR, pyCGRSample, "1>2 0..600 64000, 2>1 0..600 64000, 1>2 0..600 1s, 2>1 0..600 1s", ""},
		{PyCGR, "a contact +08 +09 1 2 1\na range +0 +09 1 2 240", "1>2 8..9 8, 1>2 0..9 4m0s, 2>1 0..9 4m0s", ""},
		{PyCGR, `[{"from":1,"to":2,"start":0,"end":9,"rate":1,"owlt":2}]`, "1>2 0..9 8, 1>2 0..9 2s", ""},
		{"", "a contact +010 +20 1 2 1 70\na ocontact +0 +9 2 1 1\na orange +0 +9 2 1 1", "1>2 10..20 8", "plan:2: DtnSim's opportunistic contacts"},
		{DtnSim, "a contact 0.5 09 1 2 1 70", "1>2 0.5..9 8", ""},
		{"", `[{"src": 1, "dst": 2, "bw": "8bit", "fixed": true}]`, "1>2 0.. 8", ""},
		{"", coreSample, "1>2 0.. 100000000, 2>1 0.. 100000000, 2>3 30..60 64000, 3>2 30..60 64000, 1>2 0.. 5ms, 2>1 0.. 5ms, 2>3 30..60 0s, 3>2 30..60 0s", ""},
		{"", "a contact 0 09 1 2 8 0 250 0", "1>2 0..9 8, 2>1 0..9 8, 1>2 0..9 250ms, 2>1 0..9 250ms", "plan:1: delays are read as milliseconds"},
		{CORE, "a contact 0 9 1 2 8 0 250 0", "1>2 0..9 8, 2>1 0..9 8, 1>2 0..9 250µs, 2>1 0..9 250µs", ""},
		{PONS, "a contact 0 9 1 2 8\na contact 0 9 2 1 16\na contact 0 9 1 3 0", fmt.Sprint("1>2 0..9 8, 1>3 0..9 ", int64(Unlimited), ", 2>1 0..9 16"), ""},
		{PONS, "a contact 0 9 1 2 8 1\na contact 0 9 2 1 8 100.0", "1>2 0..9 8", "plan:2: contact 2 -> 1 has a loss of 100%"},
		{"", "src,dst,start,end,bw,delay\n1,2,0,9,1kbit,0.1", "1>2 0..9 1000, 1>2 0..9 100ms", `"delay" has no unit, and is read as seconds`},
		{PONS, "src,dst,start,end,bw,delay\n1,2,0,9,1000,100", "1>2 0..9 1000, 1>2 0..9 100ms", ""},
	} {
		p, err := Parse("plan", []byte(c.text), Options{Epoch: epoch, Dialect: c.dialect})
		require.NoError(t, err, c.text)
		assert.Equal(t, c.want, brief(p), c.text)
		assert.Equal(t, c.warning == "", len(p.Warnings) == 0, "%s: %v", c.text, p.Warnings)
		assert.Contains(t, fmt.Sprint(p.Warnings), c.warning, c.text)
	}

	p, err := Parse("short.ccp", []byte("a contact +0 +9 n1 n2 8"), Options{Epoch: epoch})
	require.NoError(t, err)
	assert.Equal(t, "1>2 0..9 8, 2>1 0..9 8", brief(p), "the name decides where no line does")
	_, err = Parse("plan", []byte(padded), Options{Dialect: "stk"})
	assert.ErrorContains(t, err, `"stk" is not a dialect`)
}

func TestLoopRepeatsThePlan(t *testing.T) {
	p := mustParse(t, "s loop 1\na fixed 1 3 8\na contact +30 +45 1 2 8\na contact +0 +60 8 9 8 100")
	assert.Equal(t, time.Minute, p.Period, "a contact that carries nothing still sets the period")
	assert.True(t, strings.HasPrefix(brief(p), "1>2 30..45 8, 1>2 90..105 8, 1>2 150..165 8"))
	assert.Len(t, p.Contacts, 2+2*5000)
	assert.Equal(t, "plan:1: the plan loops every 1m, and is followed for 5000 rounds, until 2030-01-04T11:20:00Z", p.Warnings[0].String())
	requireNormalised(t, p)
}

func TestLinesThatHideContacts(t *testing.T) {
	const one, other = "a contact +0 +9 1 2 1\n", "a contact +0 +9 2 1 1\n"
	for text, warning := range map[string]string{
		one + "Q2 passes\n" + other + other:       `plan:2: "Q2" starts with q, which ends the plan, as in ION, but contacts or ranges follow from line 3`,
		one + "## begin ltpadmin\n" + other + one: `plan:3: contacts or ranges in the section for ltpadmin are not read`,
	} {
		p := mustParse(t, text)
		assert.Equal(t, "1>2 0..9 8", brief(p))
		require.Len(t, p.Warnings, 1)
		assert.Contains(t, p.Warnings[0].String(), warning)
	}
}

var unreadable = [][2]string{
	{"Q1 passes\na contact +0 +9 1 2 1", `plan:1: "Q1" starts with q`},
	{"a contact +0 +90 1 2 8000 240", "--dialect pycgr"},
	{"a contact 0.5 90.5 1 2 8000 1", "--dialect pycgr"},
	{"a contact +0 +9 1 2 8 70\na range +0 +9 1 2 1", "--dialect dtnsim"},
	{"s loop 2\na fixed 1 2 8", `plan:1: write "s loop 1"`},
	{"a fixed 1 2", `plan:1: the form is "a fixed NODE NODE`},
	{"a fixed 1 2 8 101", "plan:1: loss"},
	{"a fixed 1 2 8\na range +0 +9 1 2 1", `plan:2: "a range" is not a command of a CORE or PONS plan`},
	{"from to start end bps owlt\n1 2 0 9 8", "plan:2: the row has 5 values, but the header 6"},
	{"from,to,start,end,bps,range\n1,2,0,9,8,400", `plan:2: range: "400" is not a duration`},
	{`[{"src": 1, "dst": 2, "start": 0, "end": 9}]`, `plan:1: the contact has no "rate" key`},
	{"Gs-To-Sat\n---------\n  Access    Start Time (UTCG)    Stop Time (UTCG)    Duration (sec)\n", "plan: this is an STK access report"},
	{`"Access","Start Time (UTCG)","Stop Time (UTCG)","Duration (sec)"` + "\n1,1 Jan 2030 00:00:00.000,1 Jan 2030 00:09:00.000,540", "STK"},
	{"Target: Sat\n\nObserver: Gs\nStart Time (UTC)    Stop Time (UTC)    Duration (s)\n", "a GMAT contact report"},
	{`{"vertices": {"a": ["b"]}, "edges": []}`, "dtn-tvg-util"},
	{"node 0 a\nnode 1 b\ncontact 0 1 0 60 100 1", "an A-SABR plan"},
	{"From  2030/01/01-00:00:00 to  2030/01/01-00:01:00 the xmit rate from node 1 to node 2 is 8", "ionadmin's listing"},
	{"10 CONN 1 2 up", "ONE simulator"},
	{"1(dtn://b/):(mtcp:b:4224)::[{10,20,100}];", "µD3TN"},
	{"1 00001U 30001A   30001.0\n2 00001  51.0", "two-line elements"},
	{"CCSDS_OEM_VERS = 2.0", "an ephemeris"},
	{"<?xml version='1.0'?>\n<scenario name='x'>", "a CORE scenario"},
	{"<?xml version='1.0'?>\n<graphml>", "GraphML"},
	{"<simpleSchedule>", "XML"},
	{"BEGIN:VCALENDAR", "iCalendar"},
	{`[{"node_label": "a", "node_id": "ipn:1.0"}]`, "a names file"},
	{"contacts:\n  - from: 1", "YAML"},
	{"node_id = \"ipn:1.0\"\n[ltp]", "a node's configuration"},
	{"PK\x03\x04\x14\x00xl/workbook.xml", "an Excel workbook (xlsx), not text; save the sheet as CSV"},
	{"\xd0\xcf\x11\xe0\x00\x00\x00\x00", "(xls)"},
}

func TestWhatCannotBeReadIsNamed(t *testing.T) {
	for _, c := range unreadable {
		_, err := Parse("plan", []byte(c[0]), Options{Epoch: epoch})
		assert.ErrorContains(t, err, c[1], c[0])
	}
}
