// SPDX-License-Identifier: GPL-3.0-or-later

// Package route chooses the neighbour to which a bundle goes next. It knows
// nothing of the agent's queues or of any convergence layer, so cla/ltp can use it without an agent.
package route
