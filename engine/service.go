// SPDX-License-Identifier: GPL-3.0-or-later

package engine

import (
	"errors"
	"fmt"
	"time"

	"github.com/dtnd-ltp/dtnd-ltp/engine/segment"
	"github.com/dtnd-ltp/dtnd-ltp/internal/base/rope"
	"github.com/dtnd-ltp/dtnd-ltp/internal/driver"
	"github.com/dtnd-ltp/dtnd-ltp/internal/store"
)

// SessionID names a session.
type SessionID = segment.SessionID

// Data is an immutable sequence of bytes, in memory or in a store. It has the
// methods Len, Slice(from, to), Bytes, ReadAt and WriteTo.
type Data = rope.Rope

// NewData returns b as [Data], without copying it. The caller must not change b afterwards.
func NewData(b []byte) Data { return rope.Of(b) }

// Errors of requests, for errors.Is.
var (
	ErrUnknownPeer    = errors.New("no such peer")
	ErrUnknownSession = errors.New("no such session")
	ErrTooLarge       = errors.New("larger than the block size limit")
	// ErrBusy means that a limit is reached, and that the request may succeed once sessions end.
	ErrBusy = driver.ErrBusy
	// ErrClosed means that the engine has stopped.
	ErrClosed = driver.ErrClosed
	// ErrStoreUnavailable means that the disk is full or failing. It passes when the disk recovers.
	ErrStoreUnavailable = store.ErrUnavailable
	// ErrStoreDamaged means that stored bytes are not the ones that were written.
	ErrStoreDamaged = store.ErrDamaged
)

// Request is a Transmission.request (CCSDS 734.1 4.4.1).
type Request struct {
	Peer    uint64 // the destination engine
	Service uint64 // the destination client service
	Data    Data
	// GreenLength is how many bytes at the end of Data are sent unreliably. The rest is the red part.
	GreenLength int64
	// Urgent puts the block ahead of those that are not.
	Urgent bool
	// Expiry, unless zero, is when the session is cancelled if it has not ended.
	Expiry time.Time
	// Tag is kept with the session, across restarts too, and comes back in its indications.
	Tag []byte
}

// Kind says which indication of the service interface (CCSDS 734.1 4.4) an [Indication] is.
type Kind uint8

// The indications. Every transmission ends in exactly one of
// TransmissionCompleted and TransmissionCancelled.
const (
	TransmissionStarted Kind = iota + 1
	InitialTransmissionCompleted
	TransmissionCompleted
	TransmissionCancelled
	ReceptionStarted
	GreenSegmentArrived
	RedPartReceived
	ReceptionCancelled
)

var kindNames = [...]string{
	TransmissionStarted: "TransmissionSessionStart", InitialTransmissionCompleted: "InitialTransmissionCompletion",
	TransmissionCompleted: "TransmissionSessionCompletion", TransmissionCancelled: "TransmissionSessionCancellation",
	ReceptionStarted: "ReceptionSessionStart", GreenSegmentArrived: "GreenPartSegmentArrival",
	RedPartReceived: "RedPartReception", ReceptionCancelled: "ReceptionSessionCancellation",
}

// String returns the indication's name in the standard.
func (k Kind) String() string {
	if k == 0 || int(k) >= len(kindNames) {
		return fmt.Sprintf("Kind(%d)", uint8(k))
	}
	return kindNames[k]
}

// Indication is a notice to a client service.
type Indication struct {
	Kind    Kind
	Session SessionID
	Peer    uint64 // the engine at the other end
	Service uint64
	// Data is the red part or the green segment that was received; the block of
	// a cancelled transmission and, with [Config.ReturnBlocks], of a completed one; or the prefix that a cancelled reception had.
	Data       Data
	Offset     int64          // where a green segment starts in its block
	Sent       int64          // from a [Core]: how much of a cancelled transmission's block had been sent
	EndOfBlock bool           // whether received data ends its block
	AllGreen   bool           // from a [Core]: whether a transmission had no red part, so that its completion proves nothing
	Reason     segment.Reason // why a session was cancelled; it means nothing for other kinds, so prefer [Indication.Err]
	Cause      error          // what lay behind a cancellation at this end; from an [Engine], only its text
	Tag        []byte         // the tag of a transmission's request
}

// Err returns a [*CancelledError] for the two kinds that tell of a cancellation, and nil for the others.
func (i Indication) Err() error {
	if i.Kind != TransmissionCancelled && i.Kind != ReceptionCancelled {
		return nil
	}
	return &CancelledError{Reason: i.Reason, Cause: i.Cause}
}

// String gives the kind, the session and the peer, and the reason if the session was cancelled.
func (i Indication) String() string {
	text := fmt.Sprintf("%v of session %v with engine %d", i.Kind, i.Session, i.Peer)
	if err := i.Err(); err != nil {
		text += ": " + err.Error()
	}
	return text
}

// CancelledError says why a session was cancelled.
type CancelledError struct {
	Reason segment.Reason
	// Cause is what lay behind a cancellation at this end, or nil.
	Cause error
}

func (e *CancelledError) Error() string {
	if e.Cause == nil {
		return fmt.Sprintf("cancelled with %v", e.Reason)
	}
	return fmt.Sprintf("cancelled with %v: %v", e.Reason, e.Cause)
}

func (e *CancelledError) Unwrap() error { return e.Cause }

// Journal keeps a [Core]'s state across restarts. Changes are staged, and
// become durable in atomic commits that the driver makes.
type Journal interface {
	// Put stages a record. It returns data as the journal holds it, which stays
	// readable until the commit that deletes the last record that refers to it.
	Put(key, value []byte, data Data) Data
	// Delete stages the removal of a record.
	Delete(key []byte)
	// Scan visits the committed records whose keys start with a prefix, in order.
	Scan(prefix []byte, visit func(key, value []byte, data Data) error) error
	// Ticket asks for a commit of what is staged, and returns its number.
	Ticket() uint64
	// Durable returns the highest ticket that would survive a crash.
	Durable() uint64
	// Admit says why size more bytes could not be kept, if they could not.
	Admit(size int64) error
	// Congested reports that more data should wait for a commit to end.
	Congested() bool
}
