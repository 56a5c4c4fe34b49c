// SPDX-License-Identifier: GPL-3.0-or-later

package agent

import (
	"errors"
	"fmt"
	"time"

	"github.com/dtnd-ltp/dtnd-ltp/internal/bundle"
)

// maxForecasts bounds the searches that one status makes.
const maxForecasts = 16

var errAway = errors.New("that neighbour is out of reach, and there is no better way")

// Forecast says when the last of the bundles for a destination that wait for a neighbour should arrive.
type Forecast struct {
	Destination string `json:"destination"`
	Via         string `json:"via"`
	// Path is the numbers in the plan of the nodes that it is to pass, and of its destination.
	Path []uint64 `json:"path"`
	// Arrival is null if there is a Problem.
	Arrival *time.Time `json:"arrival"`
	Problem string     `json:"problem,omitempty"`
	// Late says that the problem is their lifetime.
	Late bool `json:"late,omitempty"`
}

// Forecasts covers the destinations that the plan knows.
func (c *Core) Forecasts(now time.Time) []Forecast {
	list, w := []Forecast{}, c.ways.Load()
	for _, n := range c.neighbours {
		if c.router == nil || n.idle(now) {
			continue
		}
		told := map[bundle.EID]bool{}
		for i, f := range n.flows {
			node := f.destination.Node()
			if number := w.numberOf(node); w.planned[number] && w.byNumber[n.number] == n && !told[node] && len(list) < maxForecasts {
				told[node], list = true, append(list, c.forecast(now, n, node, number, n.expiries[i]))
			}
		}
	}
	return list
}

func (c *Core) forecast(now time.Time, n *neighbour, node bundle.EID, number uint64, expiry time.Time) Forecast {
	f := Forecast{Destination: node.String(), Via: n.Node.String(), Path: []uint64{}}
	found, err := c.router.Forecast(now, n.number, number)
	for _, hop := range found.Hops {
		f.Path = append(f.Path, hop.To)
	}
	switch {
	case n.Away:
		f.Problem = errAway.Error()
	case err != nil:
		f.Problem = err.Error()
	case !found.Arrival.Before(expiry):
		f.Problem = fmt.Sprintf("the last expires at %s, and cannot arrive before %s", expiry.UTC().Format(time.RFC3339), found.Arrival.Format(time.RFC3339))
		f.Late = true
	default:
		f.Arrival = &found.Arrival
	}
	return f
}
