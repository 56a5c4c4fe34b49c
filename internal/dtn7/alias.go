// SPDX-License-Identifier: GPL-3.0-or-later

package dtn7

import (
	"cmp"
	"context"
	"fmt"
	"time"

	"github.com/dtnd-ltp/dtnd-ltp/internal/base/record"
	"github.com/dtnd-ltp/dtnd-ltp/internal/base/rope"
	"github.com/dtnd-ltp/dtnd-ltp/internal/bundle"
	"github.com/dtnd-ltp/dtnd-ltp/internal/convergence"
)

// alias returns an ID of a node that differs for each number: ipn:2.1, ipn:2.2 and so on, or dtn://moon/, dtn://moon/1.
func alias(node bundle.EID, number uint64) bundle.EID {
	node = Present(node)
	if n, service, isIPN := node.IPN(); isIPN && number > 0 {
		return bundle.IPN(n, service+number)
	} else if number == 0 {
		return node
	}
	named, _ := bundle.ParseEID(fmt.Sprintf("%v%d", node, number)) // it fails only for a name at the limit of length
	return cmp.Or(named, node)
}

// visit is the record of a peer's latest connection to dtnd.
type visit struct {
	alias uint64
	// open says that dtnd may count bundles as sent on it that were never read.
	open bool
}

func visitKey(peer uint64) []byte { return record.Key("d/v", peer) }

func (x *Exchange) putVisit(peer uint64, v visit) {
	var w record.Writer
	w.Uint(v.alias)
	w.Bool(v.open)
	x.parts.Store.Put(visitKey(peer), w, rope.Rope{})
	x.aliases[peer] = v.alias
}

// Enter returns the ID under which to connect to dtnd as a peer. If the last connection did not end
// with [Exchange.Leave], and no sweep will find what it lost, the ID is one that dtnd has never seen.
// dtnd then offers all its bundles again, and those that the peer has are dropped here.
func (x *Exchange) Enter(ctx context.Context, peer convergence.Neighbour) (bundle.EID, error) {
	swept := x.dtndStore.readable()
	var v visit
	ticket, err := x.parts.Driver.Stage(ctx, func(now time.Time) error {
		value, err := x.parts.Store.Get(visitKey(peer.Peer))
		if err != nil {
			if x.warnings.refused.Allow(now) {
				x.parts.Log.WithField("peer", peer.Peer).WithError(err).Error("Cannot present a peer to dtnd")
			}
			return err
		}
		fields := record.Read(value) // a peer's first visit has none, and reads as zeros
		if v = (visit{alias: fields.Uint(), open: fields.Bool()}); v.open && !swept {
			v.alias++
			x.parts.Log.WithField("neighbour", alias(peer.Node, v.alias).String()).
				Info("The last connection to dtnd broke off, so the peer takes a new ID, to which dtnd offers its bundles again")
		}
		v.open = true
		x.putVisit(peer.Peer, v)
		return nil
	})
	if err == nil {
		err = x.outlast(ctx, ticket)
	}
	return alias(peer.Node, v.alias), err
}

// Leave notes that all that dtnd wrote since [Exchange.Enter] has been taken.
func (x *Exchange) Leave(peer uint64) {
	x.update(func(time.Time) { x.putVisit(peer, visit{alias: x.aliases[peer]}) })
}
