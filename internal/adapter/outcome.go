// SPDX-License-Identifier: GPL-3.0-or-later

package adapter

import (
	"errors"
	"fmt"
	"time"

	"github.com/sirupsen/logrus"

	"github.com/dtnd-ltp/dtnd-ltp/engine"
	"github.com/dtnd-ltp/dtnd-ltp/engine/segment"
	"github.com/dtnd-ltp/dtnd-ltp/internal/base/rope"
	"github.com/dtnd-ltp/dtnd-ltp/internal/base/throttle"
	"github.com/dtnd-ltp/dtnd-ltp/internal/bundle"
	"github.com/dtnd-ltp/dtnd-ltp/internal/convergence"
	"github.com/dtnd-ltp/dtnd-ltp/internal/input/units"
	"github.com/dtnd-ltp/dtnd-ltp/internal/ledger"
	"github.com/dtnd-ltp/dtnd-ltp/sda"
)

var errDiscarded = fmt.Errorf("its session was cancelled by an operator%.0w", ledger.ErrDeleted) // wrapped, but not quoted

// conclude ends or requeues each bundle of a session that has closed.
func (m *Machine) conclude(now time.Time, i engine.Indication) {
	defer rope.Release(m.retained[i.Session])
	delete(m.retained, i.Session)
	o, err := m.outbox(i.Peer)
	if err != nil {
		m.config.Log.WithError(err).Error("Cannot open the queue for the bundles of a cancelled session")
		return
	}
	o.sent(i.Session)
	wasted := o.wasted(&i)
	recalled := m.recalls.sessions[i.Session]
	delete(m.recalls.sessions, i.Session)
	discard := m.discarding[i.Session]
	delete(m.discarding, i.Session)
	picked, brokenUp := m.picks[i.Session]
	delete(m.picks, i.Session)
	if i.Kind == engine.TransmissionCompleted {
		o.lastCancel = ""
	} else if !recalled && !discard && !brokenUp {
		o.noteCancel(i)
	}
	index, retried := uint64(0), o.counters.Retried
	sent := i.Sent
	for notice := range sda.Delimiters(nil).Notices(i) {
		label, spent := decodeLabel(notice.Tag), min(sent, notice.Data.Len())
		sent -= spent
		switch {
		case i.Kind == engine.TransmissionCompleted && i.AllGreen:
			o.end(now, label, notice.Data, errOnlySent)
		case i.Kind == engine.TransmissionCompleted:
			o.end(now, label, notice.Data, nil)
		case brokenUp:
			o.sortOut(now, picked, index, label, notice.Data)
		case label.expiry <= now.UnixNano():
			o.end(now, label, notice.Data, convergence.ErrExpired)
		case discard:
			o.end(now, label, notice.Data, errDiscarded)
		case permanent(i.Cause) && notice.Data.Len()+framingRoom >= i.Data.Len():
			o.end(now, label, notice.Data, i.Cause) // among several, the damaged one is found when they are packed again
		case recalled:
			o.keepRecalled(label, notice.Data)
		default:
			o.resent.owed += spent
			o.retry(now, label, notice.Data, wasted)
		}
		index++
	}
	if retried = o.counters.Retried - retried; retried > 0 && m.warnings.cancelled.Allow(now) {
		m.config.Log.WithFields(logrus.Fields{"peer": o.id, "session": i.Session.String(), "bundles": retried, "reason": o.lastCancel}).
			Warn("A session was cancelled; its bundles are retried until they expire")
	}
}

func (o *outbox) noteCancel(i engine.Indication) {
	o.lastCancel = i.Reason.String()
	switch {
	case i.Cause != nil:
		o.lastCancel += ": " + i.Cause.Error()
	case i.Reason == segment.Unreachable:
		o.lastCancel += fmt.Sprintf(": the peer has no client service %d; %s", i.Service, serviceAdvice(i.Service))
	case i.Reason == segment.LimitExceeded:
		o.lastCancel += ": one end ran out of retries; check the loss, the light time at both, and that the path carries segment_size"
	case i.Reason == segment.SystemCancelled:
		o.lastCancel += ": the peer refused " + o.machine.contents(i) + "; its log says why"
	}
}

// serviceAdvice names the key that chose a client service which the peer lacks.
func serviceAdvice(service uint64) string {
	if service == sda.ServiceID {
		return `ION needs profile = "ion", and HDTN "hdtn"`
	}
	return "set client_service_id to the one at which it takes bundles"
}

// contents names the bundle of a cancelled block, or counts them.
func (m *Machine) contents(i engine.Indication) string {
	var count int
	var data engine.Data
	for notice := range sda.Delimiters(nil).Notices(i) {
		count, data = count+1, notice.Data
	}
	size := units.FormatSize(i.Data.Len())
	if b := new(bundle.Bundle); count == 1 && b.Parse(unwrapped(data)) == nil {
		return fmt.Sprintf("bundle %s of %s", b.ID(), size)
	}
	return fmt.Sprintf("a block of %s with %s", size, units.Count(count, "bundle"))
}

// end gives a bundle's one final notice.
func (o *outbox) end(now time.Time, l label, data rope.Rope, err error) {
	m := o.machine
	unconfirmed := errors.Is(err, errOnlySent)
	switch {
	case unconfirmed:
		o.counters.Sent, err = o.counters.Sent+1, nil
	case err == nil:
		o.counters.Acknowledged++
	case errors.Is(err, convergence.ErrExpired):
		o.counters.Expired++
	default:
		o.counters.Failed++
	}
	outcome := convergence.Outcome{At: now, Bundle: data, Name: l.name, ID: l.id, Peer: o.id, Err: err, Unconfirmed: unconfirmed}
	if outcome.Record(m.history); m.follower != nil {
		m.follower(outcome)
	}
	if m.config.Ended != nil {
		m.config.Ended(l.id, err)
	}
}

func (m *Machine) warn(t *throttle.Throttle, now time.Time, peer uint64, cause error, message string) {
	if !t.Allow(now) {
		return
	}
	log := m.config.Log.WithField("peer", peer)
	if cause != nil {
		log = log.WithError(cause)
	}
	log.Warn(message)
}

// Cancel cancels a session. The bundles of a transmission are retried, unless discard is set.
func (m *Machine) Cancel(now time.Time, id engine.SessionID, discard bool) error {
	if id.Originator != m.config.Engine {
		return m.CancelReception(now, id)
	}
	if err := m.CancelTransmission(now, id); err != nil {
		return err
	}
	m.discarding[id] = discard
	return nil
}
