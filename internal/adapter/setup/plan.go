// SPDX-License-Identifier: GPL-3.0-or-later

package setup

import (
	"cmp"
	"crypto/sha256"
	"slices"
	"strings"
	"time"

	"github.com/dtnd-ltp/dtnd-ltp/contactplan"
	"github.com/dtnd-ltp/dtnd-ltp/internal/input/textfile"
	"github.com/dtnd-ltp/dtnd-ltp/linkcue"
)

const defaultMaxPlanSize = 64_000_000

// planFile is a contact plan and the way to read it. With no plan its path is empty.
type planFile struct {
	path    string
	hash    [sha256.Size]byte // of its text
	options contactplan.Options
	loaded  map[time.Time]*contactplan.Plan // by epoch
}

func (c Config) readPlan() (planFile, error) {
	l := c.LTP
	dialect, err := contactplan.ParseDialect(l.PlanDialect)
	if err != nil {
		return planFile{}, ltpTable.Key("plan_dialect").Errorf("%w", err)
	}
	if l.ContactPlan == "" {
		return planFile{}, nil
	}
	options := contactplan.Options{MaxSize: cmp.Or(l.MaxPlanSize, defaultMaxPlanSize), Names: l.PlanNames, Dialect: dialect}
	text, err := textfile.Read(l.ContactPlan, options.MaxSize)
	if err != nil {
		return planFile{}, ltpTable.Key("contact_plan").Errorf("%w", err)
	}
	return planFile{l.ContactPlan, sha256.Sum256([]byte(text)), options, map[time.Time]*contactplan.Plan{}}, nil
}

func (p planFile) load(epoch time.Time) (_ *contactplan.Plan, err error) {
	if p.options.Epoch = epoch; p.loaded[epoch] == nil {
		p.loaded[epoch], err = contactplan.Load(p.path, p.options)
	}
	return p.loaded[epoch], err
}

func (p planFile) timetable(r *resolved, epoch, now time.Time) (_ linkcue.Timetable, warnings []string, _ error) {
	if p.path == "" {
		return nil, nil, nil
	}
	plan, err := p.load(epoch)
	if err != nil {
		return nil, nil, err
	}
	if len(plan.Contacts) == 0 {
		return nil, nil, textfile.Errorf(p.path, 0, "none of its contacts can carry traffic, so no link would ever open")
	}
	var peers []uint64
	for _, peer := range r.peers {
		peers = append(peers, peer.ID)
	}
	for _, w := range append(plan.Warnings, plan.Check(now, r.Engine, peers)...) {
		if !r.harmlessOverTCP(plan, w) {
			warnings = append(warnings, w.String())
		}
	}
	return plan.Timetable(r.Engine), warnings, nil
}

// harmlessOverTCP reports a warning that a TCP link has no return contact or no range. It needs neither.
func (r *resolved) harmlessOverTCP(plan *contactplan.Plan, w contactplan.Warning) bool {
	return slices.ContainsFunc(r.overTCP, func(p resolvedPeer) bool {
		us, peer := plan.Label(r.Engine), plan.Label(p.ID)
		return strings.HasPrefix(w.Message, us+" -> "+peer+" has no ") || strings.HasPrefix(w.Message, peer+" -> "+us+" has no ")
	})
}
