// SPDX-License-Identifier: GPL-3.0-or-later

package agent

import (
	"errors"
	"time"

	"github.com/dtnd-ltp/dtnd-ltp/internal/base/record"
	"github.com/dtnd-ltp/dtnd-ltp/internal/base/rope"
	"github.com/dtnd-ltp/dtnd-ltp/internal/base/throttle"
	"github.com/dtnd-ltp/dtnd-ltp/internal/bundle"
	"github.com/dtnd-ltp/dtnd-ltp/internal/convergence"
	"github.com/dtnd-ltp/dtnd-ltp/internal/store"
)

const (
	reportsPerSecond = 200
	// maxReportBacklog bounds the cost of the reports that wait for their turn, as does a quarter of [Config.MaxHeld].
	maxReportBacklog = 16 << 20
	// A report lives as long as its subject was to, and at least minReportLifetime.
	minReportLifetime = 24 * time.Hour

	// reportedBit marks the ID of a parcel that asks for reports. A layer keeps the ID
	// across restarts, so no other bundle has to be read again when its outcome comes.
	reportedBit = 1 << 63
)

// ReportCounters count status reports since the start, by what they assert.
type ReportCounters struct {
	Received  uint64 `json:"received"`
	Forwarded uint64 `json:"forwarded"`
	Delivered uint64 `json:"delivered"`
	Deleted   uint64 `json:"deleted"`
	// Suppressed were asked for, and not made because of the limits.
	Suppressed uint64 `json:"suppressed"`
}

// ByEvent returns the counters under their names.
func (n *ReportCounters) ByEvent() map[string]uint64 {
	return map[string]uint64{"received": n.Received, "forwarded": n.Forwarded, "delivered": n.Delivered, "deleted": n.Deleted, "suppressed": n.Suppressed}
}

func (n *ReportCounters) count(event bundle.Event) {
	*[...]*uint64{&n.Received, &n.Forwarded, &n.Delivered, &n.Deleted}[event]++
}

// reports sends bundle status reports (RFC 9171 6.2). An entry of its queue is a report-to ID and a record.
type reports struct {
	answering
	warnings throttle.Throttle
}

func (c *Core) reporting() bool { return c.services.Load().StatusReports }

// report makes a report of an event, if reports are on and the bundle asks for it. It reads the data only for want of a name.
func (c *Core) report(now time.Time, name bundle.Name, data rope.Rope, event bundle.Event, reason bundle.Reason) {
	if !c.reporting() {
		return
	}
	if len(name) == 0 {
		name = bundle.ReadName(data)
	}
	if request, subject := name.Request(); request.Flags&event.Flag() != 0 {
		c.reports.owe(now, request, subject, event, reason)
	}
}

// reportReception is steps 2 to 4 of RFC 9171 5.6. A duplicate was reported when it first came.
func (c *Core) reportReception(now time.Time, r *routed, d *convergence.Delivery) {
	if r.reason == dropDuplicate || !c.reporting() {
		return
	}
	p, subject, err := bundle.ReadSubject(d.Bundle)
	if err != nil || p.MayArrive() != nil || d.Err != nil && !c.firstDamaged(now, &p) {
		return
	}
	if p.Requests(bundle.ReportReception) {
		c.reports.owe(d.Received, p.Request(), subject, bundle.Received, bundle.NoInformation)
	}
	if r.unknownBlock {
		c.reports.owe(d.Received, p.Request(), subject, bundle.Received, bundle.BlockUnsupported)
	}
	if d.Err != nil && p.Requests(bundle.ReportDeletion) {
		c.reports.owe(now, p.Request(), subject, bundle.Deleted, bundle.BlockUnintelligible)
	}
}

// firstDamaged recognises a damaged bundle, which its layer may keep and offer again after each restart.
func (c *Core) firstDamaged(now time.Time, p *bundle.Primary) bool {
	if !p.RequestsReports() {
		return false
	}
	id := p.AppendWholeID(record.Key("!", p.FragmentOffset))
	seen, _ := c.seen.Has(id)
	c.seen.Add(id, now.Add(maxAnswerLifetime))
	return !seen
}

// ended takes the outcome of a parcel from its layer.
func (c *Core) ended(o convergence.Outcome) {
	if o.ID&reportedBit != 0 {
		o.ID &^= reportedBit
		event, reason := eventOf(&o)
		c.report(o.At, o.Name, o.Bundle, event, reason)
	}
	c.receipts.Settle(o)
}

func eventOf(o *convergence.Outcome) (bundle.Event, bundle.Reason) {
	switch {
	case o.Unconfirmed:
		return bundle.Forwarded, bundle.UnidirectionalLink
	case o.Err == nil:
		return bundle.Forwarded, bundle.NoInformation
	case errors.Is(o.Err, convergence.ErrExpired):
		return bundle.Deleted, bundle.LifetimeExpired
	case errors.Is(o.Err, store.ErrDamaged), errors.Is(o.Err, bundle.ErrMalformed):
		return bundle.Deleted, bundle.BlockUnintelligible
	}
	return bundle.Deleted, bundle.TransmissionCanceled
}

// owe only queues a report, so it may be called from within a layer.
func (s *reports) owe(at time.Time, r bundle.Request, subject bundle.Subject, event bundle.Event, reason bundle.Reason) {
	foreign := r.ReportTo.IsLocalNode() && !s.core.isLocal(subject.Source) // it meant another node (RFC 9758 5.4)
	if r.ReportTo.IsNone() || foreign || !s.admits(at, r.ReportTo) {
		return
	}
	report := bundle.StatusReport{Reason: reason, Subject: subject}
	report.Status[event] = bundle.Assertion{Asserted: true, Timed: r.Flags&bundle.ReportTime != 0, At: bundle.TimeOf(at)}
	to := r.ReportTo.AppendCBOR(nil)
	var meta record.Writer
	meta.Int(int64(len(to)), int64(min(max(r.Lifetime.Duration(), minReportLifetime), maxAnswerLifetime)))
	s.core.push(s.queue, &routed{Parcel: convergence.Parcel{Bundle: rope.Of(append(to, report.Encode()...))}}, meta)
	s.core.counters.Reports.count(event)
}

// admits keeps reports, whether they wait for their turn or for a route, from taking the room for reception.
func (s *reports) admits(now time.Time, to bundle.EID) bool {
	c := s.core
	backlog := s.queue.Size() + convergence.EntryCost*int64(s.queue.Len())
	if backlog < min(maxReportBacklog, c.config.MaxHeld/4) && (c.held < c.config.MaxHeld/2 || !c.isLocal(to) && c.Reachable(to) == nil) {
		return true
	}
	s.suppress(now, errors.New("too many wait to be sent or to be taken"))
	return false
}

func (s *reports) suppress(now time.Time, cause error) {
	counters := &s.core.counters.Reports
	if counters.Suppressed++; s.warnings.Allow(now) {
		s.core.config.Log.WithError(cause).WithField("total", counters.Suppressed).Warn("A status report was not sent")
	}
}

func (*reports) answer(_ time.Time, e store.Entry, _ *bundle.Bundle) (Message, error) {
	meta := record.Read(e.Meta)
	split, lifetime := meta.Int(), time.Duration(meta.Int())
	data, err := e.Data.Bytes()
	if err != nil {
		return Message{}, err
	}
	to, err := bundle.DecodeEID(data[:split])
	return Message{Destination: to, ReportTo: new(bundle.EID), Flags: bundle.AdminRecord, Lifetime: lifetime, Payload: rope.Of(data[split:])}, err
}

func (s *reports) answered(now time.Time, _ store.Entry, failure error) {
	if failure != nil {
		s.suppress(now, failure)
	}
}
