// SPDX-License-Identifier: GPL-3.0-or-later

package status

import (
	"fmt"
	"strings"

	"github.com/dtnd-ltp/dtnd-ltp/internal/agent"
)

// forecast says by whom and when the bundles for a destination should arrive, or why they cannot.
func (d *Document) forecast(f agent.Forecast) string {
	text := "bundles for " + f.Destination + " go through " + f.Via
	if f.Via == f.Destination {
		text = "bundles for " + f.Destination + " go straight there"
	} else if len(f.Path) > 2 {
		text += " and then node " + strings.ReplaceAll(strings.Trim(fmt.Sprint(f.Path[1:len(f.Path)-1]), "[]"), " ", ", then ")
	}
	if f.Arrival == nil {
		return text + ", but " + f.Problem
	}
	return fmt.Sprintf("%s, and should all arrive in %s, at %s UTC", text, roughly(f.Arrival.Sub(d.Now)), f.Arrival.UTC().Format("2006-01-02 15:04:05"))
}
