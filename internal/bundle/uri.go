// SPDX-License-Identifier: GPL-3.0-or-later

package bundle

import (
	"cmp"
	"encoding/hex"
	"errors"
	"fmt"
	"math"
	"strconv"
	"strings"
	"unicode"
	"unicode/utf8"
)

// opaquePrefix starts the text of an ID that has no URI here: scheme-CODE:HEX, with the CBOR of its scheme-specific part.
const opaquePrefix = "scheme-"

// ParseEID reads ipn:node.service, ipn:allocator.node.service, ipn:!.service,
// dtn://node/demux, dtn:none, and whatever else [EID.String] writes.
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
	case strings.HasPrefix(scheme, opaquePrefix):
		return parseOpaque(scheme[len(opaquePrefix):], ssp)
	case !strings.EqualFold(scheme, "dtn"):
		return EID{}, errors.New("want ipn:NODE.SERVICE or dtn://NODE/APP")
	case ssp == "none":
		return EID{}, nil
	case len(ssp) > maxSSP:
		return EID{}, fmt.Errorf("longer than %d bytes", maxSSP)
	case nodeLength(ssp) == 0 || !printable(ssp):
		return EID{}, errors.New("want dtn://NODE/ or dtn://NODE/APP, in UTF-8 without control characters")
	default:
		return EID{ssp: ssp}, nil
	}
}

func parseIPN(ssp string) (EID, error) {
	fields := strings.SplitN(ssp, ".", 3)
	var n [3]uint64
	for i, field := range fields {
		var err error
		if i == 0 && field == "!" && len(fields) == 2 {
			n[i] = localNode
		} else if n[i], err = strconv.ParseUint(field, 10, 64); err != nil || len(fields) < 2 {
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

func parseOpaque(code, digits string) (EID, error) {
	scheme, errCode := strconv.ParseUint(code, 10, 64)
	ssp, errDigits := hex.DecodeString(digits)
	e, err := DecodeEID(EID{ssp: string(ssp), node: scheme, form: opaqueForm}.AppendCBOR(nil))
	if cmp.Or(errCode, errDigits, err) != nil {
		return EID{}, errors.New("want scheme-CODE:HEX, with one CBOR item in hexadecimal")
	}
	return e, nil
}

// printable reports whether text from a peer may stand in a log or on a terminal.
func printable(s string) bool {
	return utf8.ValidString(s) && !strings.ContainsFunc(s, func(r rune) bool { return !unicode.IsGraphic(r) })
}

// String returns the URI, with an ipn ID as RFC 9758 4 writes it. It is always printable, and ParseEID reads it back.
func (e EID) String() string { return string(e.appendURI(make([]byte, 0, 48))) }

// Key returns the text by which stores know e, which ParseEID reads too. An ipn ID is always two decimal numbers.
func (e EID) Key() string {
	if e.form == ipnForm {
		return fmt.Sprintf("ipn:%d.%d", e.node, e.service)
	}
	return e.String()
}

func (e EID) appendURI(b []byte) []byte {
	switch {
	case e.form == ipnForm:
		return strconv.AppendUint(append(appendNodeNumber(append(b, "ipn:"...), e.node), '.'), e.service, 10)
	case e.form == dtnForm && printable(e.ssp):
		return append(append(b, "dtn:"...), cmp.Or(e.ssp, "none")...)
	}
	var ssp encoder
	ssp.ssp(e)
	b = strconv.AppendUint(append(b, opaquePrefix...), e.Scheme(), 10)
	return hex.AppendEncode(append(b, ':'), ssp.out)
}

func appendNodeNumber(b []byte, node uint64) []byte {
	if node == localNode {
		return append(b, '!')
	}
	if allocator := node >> 32; allocator != 0 {
		b = append(strconv.AppendUint(b, allocator, 10), '.')
	}
	return strconv.AppendUint(b, node&math.MaxUint32, 10)
}

// MarshalText implements encoding.TextMarshaler.
func (e EID) MarshalText() ([]byte, error) { return e.appendURI(nil), nil }

// UnmarshalText implements encoding.TextUnmarshaler.
func (e *EID) UnmarshalText(text []byte) (err error) {
	*e, err = ParseEID(string(text))
	return err
}
