// SPDX-License-Identifier: GPL-3.0-or-later

// Package blocking has the calls on a convergence layer that wait. They are for
// an agent that is not a state machine, such as dtn7-go or a user of cla/ltp.
// The package knows a layer only by its interface.
package blocking
