// SPDX-License-Identifier: GPL-3.0-or-later

package link

import (
	"iter"
	"math"
)

// UnknownPeer is the Peer of a received [Train] whose sender the link cannot tell.
const UnknownPeer = math.MaxUint64

// Train is a run of segments for one peer, laid back to back. All but the
// last have the same size, which is the layout that UDP segmentation offload
// takes and gives.
type Train struct {
	// Peer is the engine ID to send to. On reception it is the link's guess at
	// the sender, or UnknownPeer; the engine uses it only for a segment that
	// names no session that it knows.
	Peer uint64
	// Bytes holds the segments.
	Bytes []byte
	// SegmentSize is the size of every segment but the last, which may be
	// shorter. Zero means that Bytes is one segment.
	SegmentSize int
}

// Segments yields the segments of the train in order.
func (t Train) Segments() iter.Seq[[]byte] {
	return func(yield func([]byte) bool) {
		rest := t.Bytes
		for t.SegmentSize > 0 && len(rest) > t.SegmentSize {
			if !yield(rest[:t.SegmentSize]) {
				return
			}
			rest = rest[t.SegmentSize:]
		}
		yield(rest)
	}
}

// Link carries segments, unreliably, to and from one or more peers. One
// goroutine may send while another receives. A Link must be comparable, as a pointer is.
type Link interface {
	// Send transmits the trains in order and keeps none of their bytes. It may
	// block while the medium is busy. An error means that some segments were
	// lost; the rest were sent and the link stays usable.
	Send(trains []Train) error
	// Receive blocks until segments arrive. They are valid until the next
	// call. An error that wraps net.ErrClosed is final; any other reports input
	// that was dropped, and may come with trains.
	Receive() ([]Train, error)
	// Close releases the link and unblocks Send and Receive.
	Close() error
}

// Supervised is a link that knows whether it is up, and that queues segments
// for some time before they leave, as a ground station does.
type Supervised interface {
	Link
	// Supervise is called once, before Send and Receive. The link counts as
	// down in both directions until it tells the observer otherwise.
	Supervise(Observer)
}

// Observer takes the link state cues (RFC 5326 5) of a [Supervised] link. Its
// methods may be called from any goroutine, one call at a time.
type Observer interface {
	// Carrier reports whether the link can transmit and whether it can receive.
	Carrier(transmit, receive bool)
	// Radiated reports that the first count segments ever given to Send have
	// left, or never will. The link must account for every segment in bounded
	// time, because their timers start here.
	Radiated(count uint64)
}
