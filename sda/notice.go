// SPDX-License-Identifier: GPL-3.0-or-later

package sda

import (
	"errors"
	"fmt"
	"iter"

	"github.com/dtnd-ltp/dtnd-ltp/engine"
	"github.com/dtnd-ltp/dtnd-ltp/engine/segment"
	"github.com/dtnd-ltp/dtnd-ltp/internal/base/record"
	"github.com/dtnd-ltp/dtnd-ltp/internal/base/rope"
)

// ErrUndelimited marks the rest of a block in which the end of a unit could not be found.
var ErrUndelimited = errors.New("cannot delimit a data unit")

// Delimiter returns the length of the data unit at the start of data, which is
// never empty and which others may follow.
// Capsules have no length of their own (CCSDS 734.1 7.2.3.5.1).
type Delimiter func(data engine.Data) (length int64, err error)

// Delimiters holds the delimiter of each client service ID.
type Delimiters map[uint64]Delimiter

// Notice is an indication about one data unit. Service, Data and Tag are the unit's own.
type Notice struct {
	engine.Indication
	// Err, unless nil, wraps [ErrUndelimited]. Data is then all the rest of the block.
	Err error
}

// Notices turns an indication about a block into one for each of its units: of
// a transmission that an [Aggregator] made, of a red part, or of as many as a
// cancelled reception had begun. It yields nothing for any other.
func (d Delimiters) Notices(i engine.Indication) iter.Seq[Notice] {
	return func(yield func(Notice) bool) {
		switch i.Kind {
		case engine.RedPartReceived, engine.ReceptionCancelled:
			d.received(i, yield)
		case engine.ReceptionStarted, engine.GreenSegmentArrived:
		default:
			transmitted(i, yield)
		}
	}
}

func transmitted(block engine.Indication, yield func(Notice) bool) {
	var end int64
	for tags := record.Read(block.Tag); len(tags.Rest()) > 0; {
		n := Notice{Indication: block}
		n.Service = tags.Uint()
		start := end + int64(tags.Uint())
		end = start + int64(tags.Uint())
		n.Tag, n.Data = tags.Bytes(), engine.Data{}
		if 0 <= start && start <= end && end <= block.Data.Len() {
			n.Data = block.Data.Slice(start, end)
		}
		if tags.Err() != nil || !yield(n) {
			return
		}
	}
}

func (d Delimiters) received(block engine.Indication, yield func(Notice) bool) {
	for rest := block.Data; rest.Len() > 0; {
		n := Notice{Indication: block}
		var unit Unit
		unit, rest, n.Err = d.Cut(block.Service, rest)
		n.Service, n.Data = unit.Service, unit.Data
		if block.Kind == engine.ReceptionCancelled {
			n.Err = nil // the last unit was cut off, as is to be expected
		}
		if !yield(n) {
			return
		}
	}
}

// Cut takes the first unit from what is left of a block. A block of any
// client service but [ServiceID] holds bare units. If Cut fails, the unit has
// all that was left, and no rest remains.
func (d Delimiters) Cut(blockService uint64, data engine.Data) (first Unit, rest engine.Data, err error) {
	return cut(blockService, data, func(service uint64) Delimiter { return d[service] })
}

// Cut is [Delimiters.Cut] for a client that tells its units by their content, whatever client service their capsules name.
func (f Delimiter) Cut(blockService uint64, data engine.Data) (first Unit, rest engine.Data, err error) {
	return cut(blockService, data, func(uint64) Delimiter { return f })
}

func cut(blockService uint64, data engine.Data, delimiterOf func(service uint64) Delimiter) (first Unit, rest engine.Data, err error) {
	first = Unit{Service: blockService, Data: data}
	if blockService == ServiceID {
		head, err := rope.View(data, 0, int(min(10, data.Len())), nil)
		if err != nil {
			return first, rest, fmt.Errorf("%w: %w", ErrUndelimited, err)
		}
		service, n, err := segment.ParseSDNV(head)
		if err != nil {
			return first, rest, fmt.Errorf("%w: its client service ID: %w", ErrUndelimited, err)
		}
		first = Unit{Service: service, Data: data.Slice(int64(n), data.Len())}
	}
	length, err := delimiterOf(first.Service).length(first)
	if err != nil {
		return first, rest, fmt.Errorf("%w of client service %d: %w", ErrUndelimited, first.Service, err)
	}
	first.Data, rest = first.Data.Slice(0, length), first.Data.Slice(length, first.Data.Len())
	return first, rest, nil
}

func (f Delimiter) length(u Unit) (int64, error) {
	switch {
	case f == nil:
		return 0, errors.New("no delimiter is registered")
	case u.Data.Len() == 0:
		return 0, errors.New("the capsule is empty")
	}
	length, err := f(u.Data)
	if err == nil && (length <= 0 || length > u.Data.Len()) {
		err = fmt.Errorf("a length of %d does not fit the %d bytes that are left", length, u.Data.Len())
	}
	return length, err
}
