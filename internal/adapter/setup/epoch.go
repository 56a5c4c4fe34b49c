// SPDX-License-Identifier: GPL-3.0-or-later

package setup

import (
	"bytes"
	"crypto/sha256"
	"fmt"
	"time"

	"github.com/dtnd-ltp/dtnd-ltp/contactplan"
	"github.com/dtnd-ltp/dtnd-ltp/internal/base/record"
	"github.com/dtnd-ltp/dtnd-ltp/internal/base/rope"
	"github.com/dtnd-ltp/dtnd-ltp/internal/store"
)

const (
	epochKey    = "a/epoch"
	scheduleKey = "a/epoch-schedule"
)

// epoch is when a plan was first loaded. The plan is the same while either of its hashes is.
type epoch struct {
	text     []byte // the hash of its file
	schedule []byte // the hash of its contacts and ranges, counted from at; a store may lack it
	at       time.Time
}

// epoch returns the last epoch if the plan has not changed since, and otherwise a new one.
func (p planFile) epoch(last epoch, now time.Time) (epoch, error) {
	if p.path == "" {
		return epoch{}, nil
	}
	if !last.at.IsZero() {
		e, err := p.startingAt(last.at)
		if err != nil || bytes.Equal(e.text, last.text) || bytes.Equal(e.schedule, last.schedule) {
			return e, err
		}
	}
	return p.startingAt(now.Round(0))
}

func (p planFile) startingAt(at time.Time) (epoch, error) {
	plan, err := p.load(at)
	if err != nil {
		return epoch{}, err
	}
	return epoch{p.hash[:], scheduleHash(plan), at}, nil
}

// moved returns a warning if a change of epoch shifts the plan, which it does not where all times are dates.
func (p planFile) moved(from, to time.Time) []string {
	if p.path == "" || from.IsZero() || from.Equal(to) {
		return nil
	}
	before, beforeErr := p.startingAt(from)
	after, afterErr := p.startingAt(to)
	if beforeErr == nil && afterErr == nil && bytes.Equal(before.schedule, after.schedule) {
		return nil
	}
	return []string{fmt.Sprintf("%s: the epoch moves from %s to %s, and the plan's relative times with it; to keep them where they were, set ltp.plan_epoch = %[2]s",
		p.path, from.UTC().Format(time.RFC3339Nano), to.UTC().Format(time.RFC3339Nano))}
}

// scheduleHash does not depend on a plan's comments, its spelling or the order of its lines.
func scheduleHash(plan *contactplan.Plan) []byte {
	var w record.Writer
	add := func(from, to uint64, start, end time.Time, value int64) {
		for _, n := range []int64{int64(from), int64(to), start.Unix(), int64(start.Nanosecond()), end.Unix(), int64(end.Nanosecond()), value} {
			w.Int(n)
		}
	}
	w.Int(int64(len(plan.Contacts)))
	for _, c := range plan.Contacts {
		add(c.From, c.To, c.Start, c.End, c.BitsPerSecond)
	}
	for _, r := range plan.Ranges {
		add(r.From, r.To, r.Start, r.End, int64(r.LightTime))
	}
	hash := sha256.Sum256(w)
	return hash[:]
}

func loadEpoch(s *store.Store) (epoch, error) {
	value, err := s.Get([]byte(epochKey))
	if value == nil {
		return epoch{}, err
	}
	r := record.Read(value)
	e := epoch{text: r.Bytes(), at: time.Unix(0, r.Int())}
	if none := sha256.Sum256(nil); r.Err() != nil || bytes.Equal(e.text, none[:]) { // the node had no plan
		return epoch{}, r.Err()
	}
	e.schedule, err = s.Get([]byte(scheduleKey))
	return e, err
}

func (e epoch) save(s *store.Store) {
	if e.at.IsZero() {
		s.Delete([]byte(epochKey))
		return
	}
	var w record.Writer
	w.Bytes(e.text)
	w.Int(e.at.UnixNano())
	s.Put([]byte(epochKey), w, rope.Rope{})
	s.Put([]byte(scheduleKey), e.schedule, rope.Rope{})
}
