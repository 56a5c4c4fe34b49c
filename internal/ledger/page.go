// SPDX-License-Identifier: GPL-3.0-or-later

package ledger

import (
	"github.com/dtnd-ltp/dtnd-ltp/internal/base/record"
	"github.com/dtnd-ltp/dtnd-ltp/internal/bundle"
)

const (
	// pageSize is where a page is closed. The open one is written again by each commit that adds to it.
	pageSize = 1000
	// maxReason bounds the text that is kept of an error.
	maxReason = 400
)

// An ending starts with a byte that says in which fields it differs from the one before it on its page.
const (
	newNumber = 1 << iota // other than the next
	newKind               // the state, the peer and the reason
	newTime
	newSize
	newNameLength
)

// fields is an ending as a page has it.
type fields struct {
	number uint64 // counts the endings of a history
	state  State
	peer   uint64
	reason string
	millis int64
	size   int64
	name   bundle.Name
}

// page is endings in order. Its bytes only grow, so a copy of it can be read without the lock.
type page struct {
	number uint64
	bytes  record.Writer
	count  int
	newest uint64 // the number of its last ending
}

// add appends an ending after another. One of a run of like bundles takes three bytes.
func (p *page) add(last, next *fields) {
	w, flags := p.bytes, byte(0)
	w = append(w, 0) // room for the flags
	if next.number != last.number+1 {
		flags |= newNumber
		w.Uint(next.number - last.number)
	}
	if next.state != last.state || next.peer != last.peer || next.reason != last.reason {
		flags |= newKind
		w.Uint(uint64(next.state), next.peer, uint64(len(next.reason)))
		w = append(w, next.reason...)
	}
	if next.millis != last.millis {
		flags |= newTime
		w.Int(next.millis - last.millis)
	}
	if next.size != last.size {
		flags |= newSize
		w.Int(next.size)
	}
	if len(next.name) != len(last.name) {
		flags |= newNameLength
		w.Uint(uint64(len(next.name)))
	}
	shared := 0
	for len(next.name) == len(last.name) && shared < len(next.name) && next.name[shared] == last.name[shared] {
		shared++
	}
	w.Bytes(next.name[shared:])
	w[len(p.bytes)] = flags
	p.bytes, p.count, p.newest = w, p.count+1, next.number
}

// pageReader decodes one page after another into the same memory.
type pageReader struct {
	endings []fields
	names   []byte
}

// read stops at an ending that is malformed.
func (pr *pageReader) read(bytes []byte) []fields {
	pr.endings, pr.names = pr.endings[:0], pr.names[:0]
	var f fields
	for r := record.Read(bytes); len(r.Rest()) > 0 && pr.next(&r, &f); {
		pr.endings = append(pr.endings, f)
	}
	return pr.endings
}

func (pr *pageReader) next(r *record.Reader, f *fields) bool {
	flags, step, length := r.Uint(), uint64(1), uint64(len(f.name))
	if flags&newNumber != 0 {
		step = r.Uint()
	}
	if f.number += step; flags&newKind != 0 {
		f.state, f.peer, f.reason = State(r.Uint()), r.Uint(), string(r.Bytes())
	}
	if flags&newTime != 0 {
		f.millis += r.Int()
	}
	if flags&newSize != 0 {
		f.size = r.Int()
	}
	if flags&newNameLength != 0 {
		length = r.Uint()
	}
	suffix, start := r.Bytes(), len(pr.names)
	shared := length - uint64(len(suffix))
	if r.Err() != nil || shared > uint64(len(f.name)) {
		return false
	}
	pr.names = append(append(pr.names, f.name[:shared]...), suffix...)
	f.name = pr.names[start:]
	return true
}
