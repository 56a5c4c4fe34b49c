// SPDX-License-Identifier: GPL-3.0-or-later

package netsim

import (
	"errors"
	"fmt"
	"math"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/dtnd-ltp/dtnd-ltp/internal/agent"
	"github.com/dtnd-ltp/dtnd-ltp/internal/agent/route"
	"github.com/dtnd-ltp/dtnd-ltp/internal/bundle"
	"github.com/dtnd-ltp/dtnd-ltp/internal/lab/scenario"
)

// flow is a flow of the scenario under way.
type flow struct {
	scenario.Flow
	index  int32
	count  int64 // that it makes in the whole run
	result *Flow
}

// next returns when the flow makes its next bundle.
func (f *flow) next() time.Duration {
	if made := int64(len(f.result.ends)); made < f.count {
		return f.At(made)
	}
	return never
}

// serial names a bundle by its flow, and its place in that.
type serial struct{ flow, index int32 }

// number chooses the payload. The factors are large enough that bundles which are under way together have different ones.
func (s serial) number() int64 { return 7919*int64(s.flow) + 331*int64(s.index) }

// applications are those on one node, which send the flows from it and take the bundles for it as soon as they come.
type applications struct {
	flows    []*flow
	createAt time.Duration
	// made has the node's bundles in the order of their sequence numbers, which start at first.
	made  []serial
	first uint64

	endpoints []bundle.EID
	mail      bool // some may have a bundle
	borrower  agent.Borrower
}

func (a *applications) listen(endpoint bundle.EID) {
	if !slices.Contains(a.endpoints, endpoint) {
		a.endpoints = append(a.endpoints, endpoint)
	}
}

// create sends the bundles that are due.
func (n *node) create() {
	if n.createAt > n.network.now {
		return
	}
	n.createAt = never
	for _, f := range n.flows {
		for f.next() <= n.network.now {
			if err := n.send(f); err != nil {
				n.network.fail(fmt.Errorf("the flow from %v to %v: %w", f.Source, f.Destination, err))
			}
		}
		n.createAt = min(n.createAt, f.next())
	}
}

// send leaves a bundle for which there is no route with its application. The plan does not change, so none will come.
func (n *node) send(f *flow) error {
	net, s := n.network, serial{f.index, int32(len(f.result.ends))}
	f.result.ends = append(f.result.ends, end{node: int32(n.index)})
	n.made, n.mail = append(n.made, s), n.mail || f.To == f.From
	draft, err := n.machine.Agent.Compose(net.clock, []agent.Message{{
		Source: &f.Source, Destination: f.Destination, Lifetime: f.Lifetime, Payload: net.pattern.payload(s.number(), f.Size),
	}})
	if err == nil && len(n.made) == 1 {
		id := draft.IDs[0]
		n.first, err = strconv.ParseUint(id[strings.LastIndexByte(id, '-')+1:], 10, 64)
	}
	if err == nil {
		err = n.machine.Agent.Submit(net.clock, draft, nil)
	}
	if errors.Is(err, route.ErrNoRoute) {
		f.result.Refused++
		f.result.ends[s.index].found, err = true, nil
	}
	return err
}

// collect takes the bundles that have been delivered.
func (n *node) collect() (busy bool) {
	net, core := n.network, n.machine.Agent
	for i := 0; n.mail && i < len(n.endpoints); {
		letters, err := core.Fetch(net.clock, &n.borrower, n.endpoints[i], math.MaxInt, noLimit)
		if err != nil {
			net.fail(err)
		}
		for _, l := range letters {
			net.delivered(n, l.Bundle)
			core.Release(net.clock, n.endpoints[i], []uint64{l.Handle})
		}
		if agent.Finish(letters); len(letters) == 0 {
			i++
		}
	}
	busy, n.mail = n.mail, false
	return busy
}
