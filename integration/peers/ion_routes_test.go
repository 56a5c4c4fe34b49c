// SPDX-License-Identifier: GPL-3.0-or-later

package peers

import (
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/dtnd-ltp/dtnd-ltp/contactplan"
	"github.com/dtnd-ltp/dtnd-ltp/internal/agent/route"
	"github.com/dtnd-ltp/dtnd-ltp/internal/testkit/ion"
)

// routingION is node %[1]d with an egress plan for each neighbour. Its plan lies in the future, so it sends nothing.
const routingION = `## begin ionadmin
1 %[1]d ion.ionconfig
s
## end ionadmin
## begin ionsecadmin
1
## end ionsecadmin
## begin ltpadmin
1 10
a span 1 10 10 1400 65536 1 'udplso 127.0.0.1:1113'
s 'udplsi 127.0.0.1:2113'
## end ltpadmin
## begin bpadmin
1
a scheme ipn 'ipnfw' 'ipnadminep'
a endpoint ipn:%[1]d.1 q
a endpoint ipn:%[1]d.2 q
a protocol ltp 1400 100
a induct ltp %[1]d ltpcli
a outduct ltp 1 ltpclo
s
## end bpadmin
`

func TestRoutesAgreeWithIONsOnItsOwnPlans(t *testing.T) {
	data := os.Getenv("DTND_LTP_INTEROP_DATA")
	if data == "" {
		t.Skip("set DTND_LTP_INTEROP_DATA to the folder with ION's plans")
	}
	for _, c := range []struct {
		plan  string
		from  uint64
		to    []uint64
		times []int // at each, the contacts that began before it are taken out
	}{
		{"cgr-test", 8, []uint64{2, 3, 4, 5, 9}, []int{0, 1000, 7000, 15000}},
		{"cgr-test", 2, []uint64{6, 7, 8, 9}, []int{0, 1000, 7000, 15000}},
		{"bug-0002-cgr-recompute", 1, []uint64{2, 3, 4}, []int{0, 1}},
		{"cfdpv1-4node-ltp", 5, []uint64{1, 2, 3}, []int{0}},
	} {
		t.Run(fmt.Sprint(c.plan, "/", c.from), func(t *testing.T) {
			if t.Parallel(); !ion.Isolated(t) {
				return
			}
			path, epoch := filepath.Join(data, "plans", "ion", c.plan+"_global.ionrc"), time.Now().Add(time.Hour).Truncate(time.Second)
			plan, err := contactplan.Load(path, contactplan.Options{Epoch: epoch})
			require.NoError(t, err)
			// ION ignores a contact that has no range, where we take the nearest.
			plan.Contacts = slices.DeleteFunc(plan.Contacts, func(c contactplan.Contact) bool {
				return !slices.ContainsFunc(plan.Ranges, func(r contactplan.Range) bool {
					return r.From == c.From && r.To == c.To && !r.Start.After(c.Start) && r.End.After(c.Start)
				})
			})
			node, service := startRoutingION(t, plan, c.from), 10
			for _, seconds := range c.times {
				dropContacts(t, node, plan, epoch.Add(time.Duration(seconds)*time.Second))
				for _, to := range c.to {
					compareRoute(t, node, plan, c.from, to, service)
					service += 2
				}
			}
		})
	}
}

// compareRoute finds ION's arrival time from the lifetimes for which it has a route.
func compareRoute(t *testing.T, node *ion.Node, plan *contactplan.Plan, from, to uint64, service int) {
	const margin = 5 * time.Second
	ours, err := route.NewGraph(plan).Find(from, to, time.Now(), 0)
	require.NoError(t, err)
	inTime, tooLate := fmt.Sprintf("ipn:%d.%d", to, service), fmt.Sprintf("ipn:%d.%d", to, service+1)
	node.Offer(t, inTime, ours.Arrival.Add(margin))
	if next := node.NextHop(t, inTime); next != fmt.Sprintf("ipn:%d.0", ours.Hops[0].To) {
		only := *plan
		only.Contacts = slices.DeleteFunc(slices.Clone(plan.Contacts), func(c contactplan.Contact) bool {
			return c.From == from && fmt.Sprintf("ipn:%d.0", c.To) != next
		})
		theirs, err := route.NewGraph(&only).Find(from, to, time.Now(), 0)
		require.NoError(t, err, "%s through %q", inTime, next)
		assert.Equal(t, ours.Arrival, theirs.Arrival, "another neighbour must be a tie")
		t.Logf("%s is a tie: we take %+v, and ION %+v", inTime, ours.Hops, theirs.Hops)
	}
	began := time.Now()
	if node.Offer(t, tooLate, ours.Arrival.Add(-margin)); time.Since(began) < margin-time.Second {
		assert.Empty(t, node.NextHop(t, tooLate), "%s: %+v", tooLate, ours)
	} else {
		t.Logf("%s took too long to tell whether ION knows a sooner route", tooLate)
	}
}

func ionTime(at time.Time) string { return at.UTC().Format("2006/01/02-15:04:05") }

func dropContacts(t *testing.T, node *ion.Node, plan *contactplan.Plan, before time.Time) {
	var commands strings.Builder
	plan.Contacts = slices.DeleteFunc(plan.Contacts, func(c contactplan.Contact) bool {
		if c.Start.Before(before) {
			fmt.Fprintf(&commands, "d contact %s %d %d\n", ionTime(c.Start), c.From, c.To)
		}
		return c.Start.Before(before)
	})
	node.Admin(t, "ionadmin", commands.String())
}

// startRoutingION gives ION the plan with absolute times.
func startRoutingION(t *testing.T, plan *contactplan.Plan, number uint64) *ion.Node {
	node := ion.Start(t, int(number), fmt.Sprintf(routingION, number), "configFlags 1\nwmSize 50000000\n")
	var contacts, plans strings.Builder
	for _, c := range plan.Contacts {
		fmt.Fprintf(&contacts, "a contact %s %s %d %d %d\n", ionTime(c.Start), ionTime(c.End), c.From, c.To, c.BitsPerSecond/8)
	}
	for _, r := range plan.Ranges {
		fmt.Fprintf(&contacts, "a range %s %s %d %d %.0f\n", ionTime(r.Start), ionTime(r.End), r.From, r.To, r.LightTime.Seconds())
	}
	for neighbour := range plan.Timetable(number) {
		fmt.Fprintf(&plans, "a plan ipn:%d.0\n", neighbour)
	}
	node.Admin(t, "ionadmin", contacts.String())
	node.Admin(t, "bpadmin", plans.String())
	return node
}
