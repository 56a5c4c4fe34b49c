// SPDX-License-Identifier: GPL-3.0-or-later

// Package route chooses the neighbour to which a bundle goes next: from a [Table] of
// static routes, or from a contact plan by Schedule-Aware Bundle Routing (CCSDS 734.3).
//
// A [Graph] is a plan prepared for searching. A [Router] adds what one node knows: its
// neighbours, their backlogs, and the volume that it has booked on each contact. Unlike
// the standard, both let a bundle take several contacts of one link, as an LTP block does.
//
// The package is given the time, and knows nothing of the agent's queues or of
// any convergence layer, so cla/ltp can use it without an agent.
package route
