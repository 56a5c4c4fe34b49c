// SPDX-License-Identifier: GPL-3.0-or-later

package setup

import (
	"errors"
	"math"
	"slices"

	"github.com/dtnd-ltp/dtnd-ltp/internal/bundle"
)

// schemeIMC is the code that ION and DTNME give their multicast IDs.
const schemeIMC = 3

var (
	errScheme    = errors.New("the peer does not read IDs of that scheme")
	errIONScheme = errors.New(`ION reads that only if its bprc has "a scheme" for it, and otherwise stops taking any bundle over LTP`)
	errIONSize   = errors.New("ION reads no dtn ID over 255 bytes, and no service number over 32 bits")
)

// ionQuirks are those of ION 4.1.3.
var ionQuirks = bundle.Quirks{
	// Before it checks a block's CRC, it clears in the block's flags every bit that is not one of a bundle's flags.
	FlagsWithoutCRC: ^bundle.BlockFlags(0x74067),
	CheckEID: func(e bundle.EID) error {
		const longest = len("dtn:") + 255
		switch _, service, isIPN := e.IPN(); {
		case service > math.MaxUint32 || e.Scheme() == bundle.SchemeDTN && !e.IsNone() && len(e.String()) > longest:
			return errIONSize
		case isIPN || e.IsNone():
			return nil
		case e.Scheme() == bundle.SchemeDTN || e.Scheme() == schemeIMC:
			return errIONScheme
		}
		return errScheme
	},
}

// hdtnQuirks are those of HDTN 1.3.1.
var hdtnQuirks = bundle.Quirks{NoFragments: true, CheckEID: readsOnly(bundle.SchemeIPN)}

// dtnmeQuirks are those of DTNME 1.3.2.
var dtnmeQuirks = bundle.Quirks{NoPayloadCRC: true, CheckEID: readsOnly(bundle.SchemeDTN, bundle.SchemeIPN, schemeIMC)}

func readsOnly(schemes ...uint64) func(bundle.EID) error {
	return func(e bundle.EID) error {
		if e.IsNone() || slices.Contains(schemes, e.Scheme()) {
			return nil
		}
		return errScheme
	}
}
