// SPDX-License-Identifier: GPL-3.0-or-later

package setup

import (
	"bytes"
	"cmp"
	"crypto/sha256"
	"time"

	"github.com/dtnd-ltp/dtnd-ltp/contactplan"
	"github.com/dtnd-ltp/dtnd-ltp/internal/base/record"
	"github.com/dtnd-ltp/dtnd-ltp/internal/base/rope"
	"github.com/dtnd-ltp/dtnd-ltp/internal/input/textfile"
	"github.com/dtnd-ltp/dtnd-ltp/internal/store"
	"github.com/dtnd-ltp/dtnd-ltp/linkcue"
)

const (
	defaultMaxPlanSize = 64_000_000
	epochKey           = "a/epoch"
)

// planFile is the text of a contact plan. With no plan its path is empty.
type planFile struct {
	path string
	text []byte
}

func (c Config) readPlan() (planFile, error) {
	if c.LTP.ContactPlan == "" {
		return planFile{}, nil
	}
	text, err := textfile.Read(c.LTP.ContactPlan, cmp.Or(c.LTP.MaxPlanSize, defaultMaxPlanSize))
	if err != nil {
		return planFile{}, ltpTable.Key("contact_plan").Errorf("%w", err)
	}
	return planFile{c.LTP.ContactPlan, []byte(text)}, nil
}

func (p planFile) timetable(r *resolved, epoch, now time.Time) (_ linkcue.Timetable, warnings []string, _ error) {
	if p.path == "" {
		return nil, nil, nil
	}
	plan, err := contactplan.Parse(p.path, p.text, contactplan.Options{Epoch: epoch, MaxSize: int64(len(p.text)) + 1})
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
		warnings = append(warnings, w.String())
	}
	return plan.Timetable(r.Engine), warnings, nil
}

// epoch is when a plan, known by its hash, was first loaded.
type epoch struct {
	hash []byte
	at   time.Time
}

// epoch returns the last epoch if the plan has not changed since, and otherwise a new one.
func (p planFile) epoch(last epoch, now time.Time) epoch {
	hash := sha256.Sum256(p.text)
	if bytes.Equal(hash[:], last.hash) {
		return last
	}
	return epoch{hash[:], now.Round(0)}
}

func loadEpoch(s *store.Store) (epoch, error) {
	value, err := s.Get([]byte(epochKey))
	if value == nil {
		return epoch{}, err
	}
	r := record.Read(value)
	return epoch{hash: r.Bytes(), at: time.Unix(0, r.Int())}, r.Err()
}

func (e epoch) save(s *store.Store) {
	var w record.Writer
	w.Bytes(e.hash)
	w.Int(e.at.UnixNano())
	s.Put([]byte(epochKey), w, rope.Rope{})
}
