// SPDX-License-Identifier: GPL-3.0-or-later

package setup

import (
	"math"

	"github.com/dtnd-ltp/dtnd-ltp/internal/bundle"
)

// schemeIMC is the code that ION and DTNME give their multicast IDs.
const schemeIMC = 3

// ionQuirks are those of ION 4.1.3.
var ionQuirks = bundle.Quirks{
	// Before it checks a block's CRC, it clears in the block's flags every bit that is not one of a bundle's flags.
	FlagsWithoutCRC: ^bundle.BlockFlags(0x74067),
	Reads: func(e bundle.EID) bool {
		const longest = len("dtn:") + 255
		_, service, _ := e.IPN()
		if e.Scheme() == bundle.SchemeDTN {
			return len(e.String()) <= longest
		}
		return service <= math.MaxUint32 && readsUsualSchemes(e)
	},
}

// hdtnQuirks are those of HDTN 1.3.1.
var hdtnQuirks = bundle.Quirks{
	NoFragments: true,
	Reads:       func(e bundle.EID) bool { return e.Scheme() == bundle.SchemeIPN || e.IsNone() },
}

// dtnmeQuirks are those of DTNME 1.3.2.
var dtnmeQuirks = bundle.Quirks{NoPayloadCRC: true, Reads: readsUsualSchemes}

func readsUsualSchemes(e bundle.EID) bool {
	return e.Scheme() == bundle.SchemeDTN || e.Scheme() == bundle.SchemeIPN || e.Scheme() == schemeIMC
}
