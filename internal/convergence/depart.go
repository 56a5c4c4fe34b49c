// SPDX-License-Identifier: GPL-3.0-or-later

package convergence

import (
	"fmt"
	"time"

	"github.com/dtnd-ltp/dtnd-ltp/internal/base/rope"
	"github.com/dtnd-ltp/dtnd-ltp/internal/bundle"
)

// DoubtWarning is what a layer logs of a bundle about which [Depart] has a doubt. A later version of the peer may take it.
const DoubtWarning = "A peer of this profile is known to acknowledge such a bundle and then drop it; it is sent all the same"

// Depart returns a bundle as it leaves for a peer: older by its stay and its journey (RFC 9171 4.4.2), and clear
// of the peer's quirks, or else with a doubt. One that does not age, for a peer that has no quirks, is not even read.
func Depart(data rope.Rope, older time.Duration, quirks *bundle.Quirks) (_ rope.Rope, doubt, err error) {
	if older <= 0 && quirks == nil {
		return data, nil, nil
	}
	var b bundle.Bundle
	if err := b.Parse(data); err != nil {
		return data, nil, err
	}
	if age, known := b.Age(); older > 0 && known {
		b.SetAge(age + older)
	}
	if quirks != nil {
		if fault := b.Avoid(quirks); fault != nil {
			doubt = fmt.Errorf("%s: %w", b.ID(), fault)
		}
	}
	return b.Bytes(), doubt, nil
}
