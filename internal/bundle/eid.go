// SPDX-License-Identifier: GPL-3.0-or-later

package bundle

import (
	"cmp"
	"errors"
	"fmt"
	"math"
	"strconv"
	"strings"

	"github.com/dtn7/cboring"

	"github.com/dtnd-ltp/dtnd-ltp/internal/base/cborhead"
	"github.com/dtnd-ltp/dtnd-ltp/internal/base/rope"
)

// URI scheme codes (RFC 9171 9.6).
const (
	schemeDTN = 1
	schemeIPN = 2
)

// maxSSP bounds the scheme-specific part of a dtn ID.
const maxSSP = 1024

// EID is an endpoint ID of the dtn or ipn scheme. It is comparable, and the zero value is dtn:none.
type EID struct {
	ssp           string // "//node/demux", in the dtn scheme
	node, service uint64
	ipn           bool
}

// IPN returns the endpoint ID ipn:node.service.
func IPN(node, service uint64) EID { return EID{node: node, service: service, ipn: true} }

// ParseEID reads ipn:node.service, ipn:allocator.node.service, dtn://node/demux or dtn:none.
func ParseEID(s string) (EID, error) {
	e, err := parseEID(s)
	if err != nil {
		return EID{}, fmt.Errorf("endpoint ID %.80q: %w", s, err)
	}
	return e, nil
}

func parseEID(s string) (EID, error) {
	switch scheme, ssp, _ := strings.Cut(s, ":"); {
	case strings.EqualFold(scheme, "ipn"):
		return parseIPN(ssp)
	case !strings.EqualFold(scheme, "dtn"):
		return EID{}, errors.New("want ipn:NODE.SERVICE or dtn://NODE/APP")
	case ssp == "none":
		return EID{}, nil
	case len(ssp) > maxSSP:
		return EID{}, fmt.Errorf("longer than %d bytes", maxSSP)
	case !validSSP(ssp):
		return EID{}, errors.New("want dtn://NODE/ or dtn://NODE/APP, in ASCII without spaces")
	default:
		return EID{ssp: ssp}, nil
	}
}

func parseIPN(ssp string) (EID, error) {
	fields := strings.SplitN(ssp, ".", 3)
	var n [3]uint64
	for i, field := range fields {
		var err error
		if n[i], err = strconv.ParseUint(field, 10, 64); err != nil || len(fields) < 2 {
			return EID{}, errors.New("want ipn:NODE.SERVICE, with decimal numbers below 2^64")
		}
	}
	if len(fields) == 2 {
		return IPN(n[0], n[1]), nil
	}
	node, ok := qualify(n[0], n[1])
	if !ok {
		return EID{}, errors.New("allocator and node numbers must be below 2^32")
	}
	return IPN(node, n[2]), nil
}

// qualify folds an allocator into a node number, so that both ipn forms name one endpoint (RFC 9758).
func qualify(allocator, node uint64) (uint64, bool) {
	return allocator<<32 | node, allocator|node <= math.MaxUint32
}

// validSSP follows RFC 9171 4.2.5.1.1, but allows any visible character in a node's name.
func validSSP(ssp string) bool {
	rest, ok := strings.CutPrefix(ssp, "//")
	return ok && strings.IndexByte(rest, '/') > 0 &&
		!strings.ContainsFunc(rest, func(r rune) bool { return r <= ' ' || r > '~' })
}

// IsNone reports whether e is the null endpoint: dtn:none, or ipn:0.0 (RFC 9758).
func (e EID) IsNone() bool { return e.ssp == "" && e.node == 0 && e.service == 0 }

// IPN returns the numbers of an ipn ID.
func (e EID) IPN() (node, service uint64, ok bool) { return e.node, e.service, e.ipn }

// Node returns the administrative endpoint of e's node: ipn:N.0 or dtn://name/.
func (e EID) Node() EID {
	e.service = 0
	if e.ssp != "" {
		e.ssp = e.ssp[:len("//")+strings.IndexByte(e.ssp[len("//"):], '/')+1]
	}
	return e
}

// String returns the URI. An ipn ID always has two elements.
func (e EID) String() string { return string(e.appendURI(make([]byte, 0, 48))) }

func (e EID) appendURI(b []byte) []byte {
	if e.ipn {
		b = strconv.AppendUint(append(b, "ipn:"...), e.node, 10)
		return strconv.AppendUint(append(b, '.'), e.service, 10)
	}
	return append(append(b, "dtn:"...), cmp.Or(e.ssp, "none")...)
}

// MarshalText implements encoding.TextMarshaler.
func (e EID) MarshalText() ([]byte, error) { return e.appendURI(nil), nil }

// UnmarshalText implements encoding.TextUnmarshaler.
func (e *EID) UnmarshalText(text []byte) (err error) {
	*e, err = ParseEID(string(text))
	return err
}

// AppendCBOR appends the encoding of RFC 9171 4.2.5.1.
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
	switch {
	case id.ipn:
		e.array(2)
		e.uint(schemeIPN)
		e.pair(id.node, id.service)
	case id.ssp == "":
		e.pair(schemeDTN, 0)
	default:
		e.array(2)
		e.uint(schemeDTN)
		e.head(cboring.TextString, uint64(len(id.ssp)))
		e.out = append(e.out, id.ssp...)
	}
}

func (d *decoder) eid(e *EID) {
	count := d.open()
	switch d.uint() {
	case schemeDTN:
		*e = EID{ssp: d.dtn(e.ssp)}
	case schemeIPN:
		*e = IPN(d.ipn())
	default:
		d.require(false, errScheme)
	}
	d.close(count, 2)
}

// dtn reads a scheme-specific part. It is often the same as the last one, which is then not allocated again.
func (d *decoder) dtn(last string) string {
	if d.peek()&cborhead.MajorMask == cboring.UInt {
		d.require(d.uint() == 0, errDTN)
		return ""
	}
	n := d.length(cboring.TextString, errDTN)
	d.require(n <= maxSSP, errEIDSize)
	text := d.view(n)
	if last != "" && string(text) == last {
		return last
	}
	ssp := string(text)
	if !validSSP(ssp) {
		d.require(false, errDTN)
		return ""
	}
	return ssp
}

func (d *decoder) ipn() (node, service uint64) {
	count := d.open()
	node, service = d.uint(), d.uint()
	if count == 3 || count == indefinite && d.peek() != cboring.BreakCode {
		qualified, ok := qualify(node, service)
		d.require(ok, errIPNRange)
		node, service = qualified, d.uint()
		d.close(count, 3)
	} else {
		d.close(count, 2)
	}
	return node, service
}
