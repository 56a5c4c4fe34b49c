// SPDX-License-Identifier: GPL-3.0-or-later

package ledger

import (
	"errors"
	"fmt"
	"slices"
	"strings"
)

// ErrDeleted is how a bundle ends that an operator has deleted.
var ErrDeleted = errors.New("an operator deleted it")

// State is where a bundle is, or how it ended.
type State uint8

// The numbers of the endings are stored, so a new state goes at the end of its group.
const (
	Queued       State = iota // for a peer
	Retrying                  // after an attempt that failed
	Sending                   // in a session, and not acknowledged yet
	Parked                    // it cannot be forwarded now
	Routing                   // on its way back to the router, or to be fragmented
	Reassembling              // a fragment that awaits the others
	Waiting                   // for an application
	Fetched                   // by an application that has not released it
	Unusable                  // received, and no bundle that this node can use
	SetAside                  // dtnd cannot take it
)

// The endings that are no loss.
const (
	Acknowledged State = 16 + iota // by the peer
	Sent                           // to a peer that cannot acknowledge
	Delivered                      // to an application
	Fragmented                     // its fragments go on
	Merged                         // a fragment that shares the fate of its whole bundle
	Duplicate                      // a copy of one that came before
)

// The losses.
const (
	Expired  State = 32 + iota
	Deleted        // by an operator
	Damaged        // in the store or on the way
	Looped         // it came round a routing loop
	HopLimit       // it has made all the hops that it may
	Dropped        // for another reason, which the ending gives
	stateLimit
)

var stateNames = [stateLimit]string{
	Queued: "queued", Retrying: "retrying", Sending: "sending", Parked: "parked", Routing: "routing",
	Reassembling: "reassembling", Waiting: "waiting", Fetched: "fetched", Unusable: "unusable", SetAside: "set_aside",
	Acknowledged: "acknowledged", Sent: "sent", Delivered: "delivered", Fragmented: "fragmented", Merged: "merged", Duplicate: "duplicate",
	Expired: "expired", Deleted: "deleted", Damaged: "damaged", Looped: "looped", HopLimit: "hop_limit", Dropped: "dropped",
}

func (s State) String() string {
	if s >= stateLimit || stateNames[s] == "" {
		return fmt.Sprintf("state_%d", uint8(s)) // of a later release
	}
	return stateNames[s]
}

// MarshalText implements encoding.TextMarshaler.
func (s State) MarshalText() ([]byte, error) { return []byte(s.String()), nil }

// UnmarshalText implements encoding.TextUnmarshaler.
func (s *State) UnmarshalText(text []byte) error {
	i := slices.Index(stateNames[:], string(text))
	if i < 0 || len(text) == 0 {
		return fmt.Errorf("%q is not a state: say held, ended, lost or all, or one of %v", text, Held|Ended)
	}
	*s = State(i)
	return nil
}

// States is a set of states.
type States uint64

// The groups of states.
const (
	Held  States = 1<<Acknowledged - 1
	Ended        = ^Held
	Lost         = ^States(1<<Expired - 1)
)

// Has reports whether a state is in the set.
func (set States) Has(s State) bool { return set&(1<<s) != 0 }

// List returns the states in the set.
func (set States) List() (list []State) {
	for s := range stateLimit {
		if set.Has(s) && stateNames[s] != "" {
			list = append(list, s)
		}
	}
	return list
}

func (set States) String() string {
	var names []string
	for _, s := range set.List() {
		names = append(names, s.String())
	}
	return strings.Join(names, ", ")
}

// ParseStates reads states and the groups held, ended, lost and all, with commas between them.
func ParseStates(text string) (set States, _ error) {
	groups := map[string]States{"held": Held, "ended": Ended, "lost": Lost, "all": Held | Ended}
	for name := range strings.SplitSeq(strings.ToLower(text), ",") {
		var s State
		if name = strings.TrimSpace(name); groups[name] != 0 {
			set |= groups[name]
		} else if err := s.UnmarshalText([]byte(name)); err != nil {
			return 0, err
		} else {
			set |= 1 << s
		}
	}
	return set, nil
}
