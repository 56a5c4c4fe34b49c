// SPDX-License-Identifier: GPL-3.0-or-later

package bundle

import (
	"math"
	"strings"

	"github.com/dtn7/cboring"

	"github.com/dtnd-ltp/dtnd-ltp/internal/base/cborhead"
	"github.com/dtnd-ltp/dtnd-ltp/internal/base/rope"
)

// URI scheme codes (RFC 9171 9.6).
const (
	SchemeDTN = 1
	SchemeIPN = 2
)

const (
	// maxSSP bounds a scheme-specific part. dtn7-go has no bound, but an ID, escaped, must fit in a key of the store.
	maxSSP = 8192
	// localNode is the node number by which any node names itself (RFC 9758 3.4.2).
	localNode = math.MaxUint32
)

// form is how much of an endpoint ID is understood.
type form uint8

const (
	dtnForm    form = iota // ssp is "//node/demux", or empty for dtn:none
	ipnForm                // node and service are its numbers
	opaqueForm             // node is the scheme's code, and ssp the CBOR of the scheme-specific part
)

// EID is an endpoint ID of any scheme. It is comparable, and the zero value is dtn:none.
type EID struct {
	ssp           string
	node, service uint64
	form          form
}

// IPN returns the endpoint ID ipn:node.service. The upper half of node is the allocator (RFC 9758 6.1.1).
func IPN(node, service uint64) EID { return EID{node: node, service: service, form: ipnForm} }

// qualify folds an allocator into a node number, so that both ipn encodings name one endpoint (RFC 9758 6.2).
func qualify(allocator, node uint64) (uint64, bool) {
	return allocator<<32 | node, allocator|node <= math.MaxUint32
}

// nodeLength returns the length of the "//node/" that starts a dtn scheme-specific part, or zero.
func nodeLength(ssp string) int {
	rest, ok := strings.CutPrefix(ssp, "//")
	if name := strings.IndexByte(rest, '/'); ok && name > 0 {
		return name + len("///")
	}
	return 0
}

// IsNone reports whether e is the null endpoint: dtn:none, or an ipn ID of node 0 (RFC 9758 3.4.1).
func (e EID) IsNone() bool { return e.ssp == "" && e.node == 0 }

// IsLocalNode reports whether e is ipn:!.N, which means a service of whichever node reads it.
func (e EID) IsLocalNode() bool { return e.form == ipnForm && e.node == localNode }

// Scheme returns the code of e's URI scheme.
func (e EID) Scheme() uint64 {
	return [...]uint64{dtnForm: SchemeDTN, ipnForm: SchemeIPN, opaqueForm: e.node}[e.form]
}

// IPN returns the numbers of an ipn ID.
func (e EID) IPN() (node, service uint64, ok bool) {
	if e.form != ipnForm {
		return 0, 0, false
	}
	return e.node, e.service, true
}

// Node returns the administrative endpoint of e's node: ipn:N.0 or dtn://name/. Any other ID is its own node.
func (e EID) Node() EID {
	if e.service = 0; e.form == dtnForm {
		e.ssp = e.ssp[:nodeLength(e.ssp)]
	}
	return e
}

// AppendCBOR appends the encoding of RFC 9171 4.2.5.1. An ipn ID has two elements, which every peer reads.
func (e EID) AppendCBOR(b []byte) []byte {
	enc := encoder{out: b}
	enc.eid(e)
	return enc.out
}

// DecodeEID reads an endpoint ID whose encoding is all of b.
func DecodeEID(b []byte) (EID, error) {
	d := decoder{in: rope.Of(b)}
	var e EID
	d.eid(&e)
	if err := d.finish(); err != nil {
		return EID{}, err
	}
	return e, nil
}

func (e *encoder) eid(id EID) {
	e.array(2)
	e.uint(id.Scheme())
	e.ssp(id)
}

func (e *encoder) ssp(id EID) {
	switch {
	case id.form == ipnForm:
		e.pair(id.node, id.service)
	case id.form == opaqueForm:
		e.out = append(e.out, id.ssp...)
	case id.ssp == "":
		e.uint(0)
	default:
		e.head(cboring.TextString, uint64(len(id.ssp)))
		e.out = append(e.out, id.ssp...)
	}
}

func (d *decoder) eid(e *EID) {
	count := d.open()
	switch scheme := d.uint(); scheme {
	case SchemeDTN:
		d.dtn(e)
	case SchemeIPN:
		*e = IPN(d.ipn())
	default:
		*e = d.opaque(scheme, *d)
	}
	d.close(count, 2)
}

// dtn reads a scheme-specific part. It is often the one that e has, which is then not allocated again.
func (d *decoder) dtn(e *EID) {
	if d.peek()&cborhead.MajorMask == cboring.UInt {
		d.require(d.uint() == 0, errDTN)
		*e = EID{}
		return
	}
	start := *d
	n := d.length(cboring.TextString, errDTN)
	d.require(n <= maxSSP, errEIDSize)
	if text := d.view(n); e.form != dtnForm || string(text) != e.ssp {
		*e = EID{ssp: string(text)}
	}
	if d.err == nil && nodeLength(e.ssp) == 0 {
		*e = d.opaque(SchemeDTN, start)
	}
}

// opaque reads, from an earlier state of the decoder, a scheme-specific part that means nothing here.
func (d *decoder) opaque(scheme uint64, from decoder) EID {
	*d = from
	d.skipItems(1)
	length := d.offset() - from.offset()
	if d.require(length <= maxSSP, errEIDSize); d.err != nil {
		return EID{}
	}
	ssp := string(from.view(length))
	d.require(from.err == nil, from.err)
	return EID{ssp: ssp, node: scheme, form: opaqueForm}
}

func (d *decoder) ipn() (node, service uint64) {
	count := d.open()
	node, service = d.uint(), d.uint()
	if count == 3 || count == indefinite && d.peek() != cboring.BreakCode {
		qualified, ok := qualify(node, service)
		d.require(ok, errIPNRange)
		node, service, d.unusual = qualified, d.uint(), true
		d.close(count, 3)
	} else {
		d.close(count, 2)
	}
	return node, service
}
