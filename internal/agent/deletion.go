// SPDX-License-Identifier: GPL-3.0-or-later

package agent

import (
	"errors"
	"time"

	"github.com/dtnd-ltp/dtnd-ltp/internal/base/rope"
	"github.com/dtnd-ltp/dtnd-ltp/internal/bundle"
	"github.com/dtnd-ltp/dtnd-ltp/internal/ledger"
)

// Why the agent deletes a bundle. The names appear in the status and the metrics.
const (
	dropDuplicate   = "duplicate"
	dropExpired     = "expired"
	dropHopLimit    = "hop_limit"
	dropLoop        = "loop"
	dropUnsupported = "unsupported_block"
	dropTooMany     = "too_many_endpoints_or_fragments"
	dropUnusable    = "unusable"
	dropNoEcho      = "echo_refused"
	dropByOperator  = "by_operator"
)

// deletions gives for each reason the state in the history, and the code in a status report.
var deletions = map[string]struct {
	state ledger.State
	code  bundle.Reason
}{
	dropDuplicate:   {state: ledger.Duplicate},
	dropExpired:     {ledger.Expired, bundle.LifetimeExpired},
	dropHopLimit:    {ledger.HopLimit, bundle.HopLimitExceeded},
	dropLoop:        {ledger.Looped, bundle.NoKnownRoute},
	dropUnsupported: {ledger.Dropped, bundle.BlockUnsupported},
	dropTooMany:     {ledger.Dropped, bundle.DepletedStorage},
	dropUnusable:    {ledger.Damaged, bundle.BlockUnintelligible},
	dropNoEcho:      {ledger.Dropped, bundle.TrafficPared},
	dropByOperator:  {ledger.Deleted, bundle.TransmissionCanceled},
}

var (
	errArrivedLate = errors.New("its lifetime had ended when it arrived; if that is a surprise, compare the nodes' clocks")
	errNotTaken    = errors.New("its lifetime ended before an application took it")
	errHopLimit    = errors.New("it has made all the hops that it may; check the routes for a loop")
)

// doomed is a bundle that is to be deleted.
type doomed struct {
	data   rope.Rope
	name   bundle.Name
	from   uint64 // the peer, if it has only just come
	reason string
	cause  error
}

// delete is Bundle Deletion (RFC 9171 5.10).
func (c *Core) delete(now time.Time, d doomed) {
	c.reportDeletion(now, d)
	c.drop(now, d)
}

// reportDeletion says nothing of a duplicate, since the bundle itself lives on.
func (c *Core) reportDeletion(now time.Time, d doomed) {
	if d.reason != dropDuplicate {
		c.report(now, d.name, d.data, bundle.Deleted, deletions[d.reason].code)
	}
}

// drop counts a deletion, and has the history name it.
func (c *Core) drop(now time.Time, d doomed) {
	c.counters.Deleted[d.reason]++
	e := ledger.Ending{At: now, State: deletions[d.reason].state, Peer: d.from, Name: d.name}
	if d.cause != nil {
		e.Reason = d.cause.Error()
	}
	c.config.History.Record(e, d.data)
}

// record notes an ending that is no deletion.
func (c *Core) record(now time.Time, state ledger.State, name bundle.Name, data rope.Rope) {
	c.config.History.Record(ledger.Ending{At: now, State: state, Name: name}, data)
}
