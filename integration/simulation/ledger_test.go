// SPDX-License-Identifier: GPL-3.0-or-later

package simulation

import (
	"encoding/binary"
	"errors"
	"slices"
	"strings"
	"time"

	"github.com/dtnd-ltp/dtnd-ltp/internal/base/rope"
	"github.com/dtnd-ltp/dtnd-ltp/internal/convergence"
	"github.com/dtnd-ltp/dtnd-ltp/internal/store"
)

// Each payload starts with a mark and its bundle's number, by which it is found in blocks on the wire.
const (
	markPrefix = "\x00bundle\x00"
	markLength = len(markPrefix) + 4
	ledgerKey  = "z"
)

type tracked struct {
	number             int
	from               *end
	submitted, arrived time.Time
	id                 uint64
	payload            []byte
	expiry             time.Time
	mortal             bool
}

type event int

const (
	accepted event = iota
	acknowledged
	expired
	delivered
)

type entry struct {
	bundle *tracked
	event  event
}

// ledger is what a node has told its clients. Its length is kept in the node's
// store, so that a power cut takes back just what the node itself forgets.
type ledger struct {
	entries      []entry
	lastDelivery time.Time
}

func (e *end) note(n entry) {
	e.entries = append(e.entries, n)
	e.Machine.Store().Put([]byte(ledgerKey), binary.BigEndian.AppendUint32(nil, uint32(len(e.entries))), rope.Rope{})
}

func (r *run) rollBack(e *end, s *store.Store) {
	if e.medium == nil {
		return
	}
	value, err := s.Get([]byte(ledgerKey))
	r.must(err)
	e.entries = e.entries[:binary.BigEndian.Uint32(append(value, 0, 0, 0, 0))]
}

func (e *end) count(b *tracked, kinds ...event) (n int) {
	for _, entry := range e.entries {
		if entry.bundle == b && slices.Contains(kinds, entry.event) {
			n++
		}
	}
	return n
}

func (r *run) ended(e *end, id uint64, err error) {
	i := slices.IndexFunc(e.entries, func(n entry) bool { return n.event == accepted && n.bundle.id == id })
	r.require(i >= 0, "a bundle ended that was never accepted")
	b, how := e.entries[i].bundle, acknowledged
	r.trace(e, "bundle %d ended: %v", b.number, err)
	r.require(e.count(b, acknowledged, expired) == 0, "bundle %d ended twice", b.number)
	if err != nil {
		how = expired
		r.require(errors.Is(err, convergence.ErrExpired) && !b.expiry.After(e.Now()), "a bundle that had not expired ended with: %v", err)
	}
	e.note(entry{b, how})
}

// checkOutcomes is "a claim is binding" and "every accepted bundle ends in exactly one way", as the clients saw them.
func (r *run) checkOutcomes() {
	for n, b := range r.bundles {
		from, to := b.from, b.from.other
		arrivals := to.count(b, delivered)
		if from.count(b, accepted) == 0 {
			r.require(arrivals == 0, "bundle %d was sent before it was durable", n)
			continue
		}
		r.require(from.forgot || from.count(b, acknowledged, expired) == 1, "bundle %d never ended", n)
		r.require(from.count(b, acknowledged) == 0 || arrivals > 0 || to.mayLose(b), "bundle %d was acknowledged, but never delivered", n)
		remembers := to.Agent != nil && !to.forgot && (arrivals == 0 || to.lastDelivery.Sub(b.arrived) < 29*24*time.Hour)
		r.require(!remembers || arrivals <= 1, "bundle %d was delivered %d times by an agent", n, arrivals)
		r.require(to.forgot || arrivals <= from.blocksWith(b), "bundle %d was delivered %d times from %d blocks", n, arrivals, from.blocksWith(b))
	}
}

// mayLose reports that a node's agent may rightly have deleted a bundle.
func (e *end) mayLose(b *tracked) bool { return e.Agent != nil && b.mortal }

// checkNothingIsLeft is the end of "memory is bounded": all that a run took is given back.
func (r *run) checkNothingIsLeft() {
	for _, e := range r.ends {
		report := e.Machine.Report()
		r.require(len(e.Machine.Sessions(1)) == 0, "a session is still open: %+v", e.Machine.Sessions(1))
		r.require(report.Engine.SendBytes == 0 && report.Engine.ReceiveBytes == 0 && report.QueuedBytes == 0 && report.Peers[0].UnsentBytes == 0,
			"bytes are still held: %+v", report)
		if e.medium == nil {
			continue
		}
		for _, key := range e.medium.Records() {
			r.require(key == ledgerKey || key == "e/id" || key == "g/n" || strings.HasPrefix(key, "e/n"), "record %q is left in the store", key)
		}
		files, err := e.medium.Files()
		r.must(err)
		r.require(len(files) == 0, "data files are left in the store: %v", files)
	}
}
