// SPDX-License-Identifier: GPL-3.0-or-later

package report

import (
	"cmp"
	"maps"
	"slices"

	"github.com/dtnd-ltp/dtnd-ltp/internal/lab/scenario"
)

// graph has each node's neighbours, whichever way their links go.
type graph map[uint64][]uint64

func graphOf(s *scenario.Scenario, groundOnly bool) graph {
	g := graph{}
	for _, l := range s.Links {
		if (l.Ground || !groundOnly) && !slices.Contains(g[l.From], l.To) {
			g[l.From], g[l.To] = append(g[l.From], l.To), append(g[l.To], l.From)
		}
	}
	return g
}

// hops returns the distance of each node that can be reached from the nearest of some.
func (g graph) hops(from ...uint64) map[uint64]int {
	hops := map[uint64]int{}
	for _, n := range from {
		hops[n] = 0
	}
	for queue := slices.Clone(from); len(queue) > 0; queue = queue[1:] {
		for _, next := range g[queue[0]] {
			if _, seen := hops[next]; !seen {
				hops[next], queue = hops[queue[0]]+1, append(queue, next)
			}
		}
	}
	return hops
}

// earthOf returns the largest set of nodes that ground links join.
func earthOf(s *scenario.Scenario) map[uint64]bool {
	earth, ground := map[uint64]bool{}, graphOf(s, true)
	for _, n := range s.Nodes {
		if joined := ground.hops(n.Number); len(joined) > max(1, len(earth)) {
			clear(earth)
			for number := range joined {
				earth[number] = true
			}
		}
	}
	return earth
}

// columns arranges the nodes as a mission is drawn: from deepest space, through the ground stations, to the control centres.
func columns(s *scenario.Scenario, earth map[uint64]bool) [][]uint64 {
	g := graphOf(s, false)
	var stations []uint64
	for _, n := range s.Nodes {
		if earth[n.Number] && slices.ContainsFunc(g[n.Number], func(other uint64) bool { return !earth[other] }) {
			stations = append(stations, n.Number)
		}
	}
	depth := g.hops(stations...)
	for n := range depth {
		if !earth[n] {
			depth[n] = -depth[n]
		}
	}
	byDepth := map[int][]uint64{}
	for _, n := range s.Nodes {
		if _, placed := depth[n.Number]; !placed { // a part with no station
			maps.Copy(depth, g.hops(n.Number))
		}
		byDepth[depth[n.Number]] = append(byDepth[depth[n.Number]], n.Number)
	}
	var all [][]uint64
	for _, d := range slices.Sorted(maps.Keys(byDepth)) {
		all = append(all, byDepth[d])
	}
	g.untangle(all)
	return all
}

// untangle moves each node towards the mean height of its neighbours, so that fewer links cross.
func (g graph) untangle(columns [][]uint64) {
	height := map[uint64]float64{}
	place := func(column []uint64) {
		for i, n := range column {
			height[n] = float64(i) - float64(len(column)-1)/2
		}
	}
	pull := func(n uint64) (mean float64) {
		for _, other := range g[n] {
			mean += height[other] / float64(len(g[n]))
		}
		return mean
	}
	for _, column := range columns {
		place(column)
	}
	for range 8 {
		for _, column := range columns {
			slices.SortStableFunc(column, func(a, b uint64) int { return cmp.Compare(pull(a), pull(b)) })
			place(column)
		}
	}
}
