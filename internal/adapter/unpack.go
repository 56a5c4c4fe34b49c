// SPDX-License-Identifier: GPL-3.0-or-later

package adapter

import (
	"bytes"
	"errors"

	"github.com/dtn7/cboring"

	"github.com/dtnd-ltp/dtnd-ltp/internal/base/cborhead"
	"github.com/dtnd-ltp/dtnd-ltp/internal/base/rope"
	"github.com/dtnd-ltp/dtnd-ltp/internal/bundle"
	"github.com/dtnd-ltp/dtnd-ltp/internal/store"
	"github.com/dtnd-ltp/dtnd-ltp/sda"
)

// maxMisses bounds the search of one block, by the places that look like a bundle's start and are none.
const maxMisses = 256

var errWrapped = errors.New("a CBOR byte string holds no bundle")

// cut takes the first unit from the rest of a block. A bundle is known by its
// content, so a capsule need not name the client service that we would.
func cut(service uint64, data rope.Rope) (sda.Unit, rope.Rope, error) {
	return sda.Delimiter(delimit).Cut(service, data)
}

// delimit is the sda.Delimiter of a bundle, bare or in a CBOR byte string.
func delimit(data rope.Rope) (int64, error) {
	if !isWrapped(data) {
		return bundle.Length(data)
	}
	inner, total, err := bundle.Unwrap(data)
	if err != nil {
		return 0, err
	}
	// Half the letters of the alphabet are the head of a byte string, which must not swallow the start of a bundle.
	const version6 = 6
	if first, err := firstByte(inner); err != nil {
		return 0, err
	} else if first != cboring.IndefiniteArray && first != version6 {
		return 0, errWrapped
	}
	return total, nil
}

func isWrapped(data rope.Rope) bool {
	first, _ := firstByte(data)
	return first&cborhead.MajorMask == cboring.ByteString
}

// firstByte returns zero if there is none.
func firstByte(data rope.Rope) (byte, error) {
	if data.Len() == 0 {
		return 0, nil
	}
	run, err := rope.Run(data, 0)
	if err != nil {
		return 0, err
	}
	return run[0], nil
}

// wholeUnits returns how much of some data is units back to back, and why that is not all of it.
func wholeUnits(service uint64, data rope.Rope) (length int64, err error) {
	for rest := data; rest.Len() > 0 && err == nil; {
		if _, rest, err = cut(service, rest); err == nil {
			length = data.Len() - rest.Len()
		}
	}
	return length, err
}

// unpacker takes a block apart.
type unpacker struct {
	service uint64
	rest    rope.Rope
	parsed  bundle.Bundle
	misses  int
}

// next takes the next stretch of the block, and returns its bundle or why it is none.
// A store.ErrUnreadable may pass, and takes nothing.
func (u *unpacker) next() (data rope.Rope, err error) {
	// Most blocks lie in one piece, which is much quicker to read as a plain slice.
	view, left := u.rest, u.rest.Len()
	if run, err := rope.Run(view, 0); err == nil && int64(len(run)) == left {
		view = rope.Of(run)
	}
	if start, end, sound := u.soundBundle(view); sound {
		data, u.rest = u.rest.Slice(start, end), u.rest.Slice(end, left)
		return data, nil
	}
	unit, rest, err := cut(u.service, view)
	end := left - rest.Len()
	framed := err == nil
	if framed {
		data, err = u.check(&unit.Data, end)
	}
	var failure error
	switch start := end - unit.Data.Len(); {
	case err == nil || fromDisk(err):
	case !framed:
		first, _ := firstByte(unit.Data)
		end, failure = u.resume(view, 1, end, first == cboring.IndefiniteArray)
	case errors.Is(err, bundle.ErrMalformed) && !errors.Is(err, bundle.ErrVersion6):
		end, failure = u.resume(view, start+1, end, true) // one that was cut short can seem to end where the next does
	}
	if failure != nil {
		err = failure
	}
	if !errors.Is(err, store.ErrUnreadable) {
		u.rest = u.rest.Slice(end, left)
	}
	return data, err
}

// soundBundle finds the usual unit, a bare bundle with nothing wrong, in one reading.
func (u *unpacker) soundBundle(data rope.Rope) (start, end int64, sound bool) {
	if u.service == sda.ServiceID {
		if service, _ := firstByte(data); service != BundleService {
			return 0, 0, false
		}
		start = 1
	}
	length, err := u.parsed.ParseFirst(data.Slice(start, data.Len()))
	return start, start + length, err == nil && u.parsed.Verify() == nil && u.parsed.MayArrive() == nil
}

func fromDisk(err error) bool {
	return errors.Is(err, store.ErrUnreadable) || errors.Is(err, store.ErrDamaged)
}

// check unwraps and verifies a unit that ends at an offset in the rest of the block, and returns its bundle from there, sound or not.
func (u *unpacker) check(unit *rope.Rope, end int64) (none rope.Rope, err error) {
	if isWrapped(*unit) {
		inner, _, err := bundle.Unwrap(*unit)
		if err != nil {
			return none, err
		}
		*unit = inner
	}
	data := u.rest.Slice(end-unit.Len(), end)
	if err = u.parsed.Parse(*unit); errors.Is(err, bundle.ErrMalformed) {
		if mended, ok := renumber(data); ok {
			data, err = mended, u.parsed.Parse(mended)
		}
	}
	if err == nil {
		err = u.parsed.Verify()
	}
	if err == nil {
		err = u.parsed.MayArrive()
	}
	return data, err
}

// resume returns where the units go on between two offsets, or else the second. It fails only if the disk does.
// The payload of a damaged bundle may hold others, which are not for us: there, only units that reach the block's end count.
func (u *unpacker) resume(data rope.Rope, from, to int64, damaged bool) (int64, error) {
	for ; u.misses < maxMisses; u.misses++ {
		at, err := findOpening(data.Slice(0, to), from)
		if err != nil || at == to {
			return to, err
		}
		var whole int64
		start, err := u.startOfUnit(data, at)
		if start > 0 && damaged {
			whole, err = wholeUnits(u.service, data.Slice(start, data.Len()))
		}
		switch {
		case fromDisk(err):
			return to, err
		case start > 0 && err == nil:
			return start, nil
		}
		from = max(at+1, start+whole)
	}
	return to, nil
}

// findOpening returns the next offset with the first bytes of a BPv7 bundle, or else the end of the data.
func findOpening(data rope.Rope, from int64) (int64, error) {
	const version, length = 7, 3
	var scratch [length]byte
	for from+length <= data.Len() {
		run, err := rope.Run(data, from)
		if err != nil {
			return 0, err
		}
		i := bytes.IndexByte(run, cboring.IndefiniteArray)
		if i < 0 {
			from += int64(len(run))
			continue
		}
		if from += int64(i); from+length > data.Len() {
			break
		}
		opening, err := rope.View(data, from, length, scratch[:0])
		if err != nil || opening[1]&cborhead.MajorMask == cboring.Array && opening[2] == version {
			return from, err
		}
		from++
	}
	return data.Len(), nil
}

// startOfUnit returns where a bundle at an offset starts, with its wrapper and its capsule. It is zero if there is no such unit.
func (u *unpacker) startOfUnit(data rope.Rope, at int64) (int64, error) {
	length, err := bundle.Length(data.Slice(at, data.Len()))
	if err != nil {
		return 0, err
	}
	start, wrapper := at, bundle.AppendWrapper(nil, length)
	if before, err := data.Slice(max(0, at-int64(len(wrapper))), at).Bytes(); err != nil {
		return 0, err
	} else if bytes.Equal(before, wrapper) {
		start -= int64(len(wrapper))
	}
	if u.service == sda.ServiceID {
		start-- // the last byte of a client service ID is one in itself
	}
	if start <= 0 {
		return 0, nil
	}
	if _, rest, err := cut(u.service, data.Slice(start, data.Len())); err != nil || data.Len()-rest.Len() != at+length {
		return 0, err
	}
	return start, nil
}
