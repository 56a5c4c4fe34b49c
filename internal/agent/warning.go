// SPDX-License-Identifier: GPL-3.0-or-later

package agent

import (
	"fmt"
	"time"

	"github.com/dtnd-ltp/dtnd-ltp/internal/input/units"
)

// Warning says why a submitted draft will expire before it can leave, or is empty. Such bundles
// are accepted all the same, since a cue or another plan may yet open the link.
func (c *Core) Warning(now time.Time, d Draft) string {
	for i := range d.batch {
		r := &d.batch[i]
		if r.fate != forward || r.pieces != nil || r.next.Up {
			continue
		}
		life := units.FormatDuration(r.Expiry.Sub(now).Round(time.Second))
		switch link := r.via.Outlook(now, r.Peer); {
		case !link.Closed:
		case link.Resumes.IsZero():
			return fmt.Sprintf("expires in %s, and the plan has no further contact with %v", life, r.next.Node)
		case !link.Resumes.Before(r.Expiry):
			return fmt.Sprintf("expires in %s, but the next contact with %v is in %s",
				life, r.next.Node, units.FormatDuration(link.Resumes.Sub(now).Round(time.Second)))
		}
	}
	return ""
}
