// SPDX-License-Identifier: GPL-3.0-or-later

package convergence

import (
	"math"
	"time"

	"github.com/dtnd-ltp/dtnd-ltp/internal/bundle"
)

// Recaller is the part of a [Layer] by which an agent changes its mind about a next hop.
type Recaller interface {
	// Outlook describes the link to a neighbour. [Layer.Changes] counts the changes to its Away too.
	Outlook(now time.Time, peer uint64) Outlook
	// Recall asks for some of the parcels that a neighbour has been handed so far. They no longer count in its backlog.
	Recall(now time.Time, peer uint64, r Recall)
	// TakeBack returns the next parcel that was recalled, or whose peer is no longer a neighbour, if one is ready.
	TakeBack(now time.Time) (Returned, bool)
}

// Outlook is what a layer knows of a link that a contact plan may not.
type Outlook struct {
	// Scheduled says that the link follows the plan, in which the neighbour has the number Peer.
	Scheduled bool
	// Held says that an operator keeps the link up, whatever the plan says.
	Held bool
	// Away says that the neighbour does not answer, or that its link is down for a reason that the plan does not know.
	Away bool
	// Closed says that the plan has the link down, and Resumes when it next has it up. That is zero for never.
	Closed  bool
	Resumes time.Time
	// Open says that some parcels are on their way, and not acknowledged yet.
	Open bool
	// Rate, in bits per second, and LightTime hold where the plan gives none. A zero Rate is unlimited.
	Rate      int64
	LightTime time.Duration
	// MaxBundle, unless zero, is the size of the largest bundle that the neighbour takes.
	MaxBundle int64
}

// Recall says which parcels to take back.
type Recall struct {
	// Waiting asks for those that have not begun to leave.
	Waiting bool
	// Worth asks for those that are on their way too, if that wastes less link time
	// than this. The peer may get such a bundle all the same.
	Worth time.Duration
	// For, unless nil, lowers Worth for one parcel, of which so many bytes are yet to be sent.
	// It may be called until [Recaller.TakeBack] has no more.
	For func(p Parcel, destination bundle.EID, unsent int64) time.Duration
}

// AnyCost is the [Recall.Worth] that spares no parcel.
const AnyCost time.Duration = math.MaxInt64

// Returned is a parcel that was taken back. It has no [Outcome] in this layer.
type Returned struct {
	Parcel
	// Release has the layer let go of it. Until then its bundle may be read without the lock, and a restart finds it in the layer.
	Release func()
}
