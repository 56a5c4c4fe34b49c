// SPDX-License-Identifier: GPL-3.0-or-later

// Package netsim runs the network of a scenario in virtual time. Each node is
// the real agent, router, adapter and engine; only the clock, the links and the
// applications are models. The same seed gives the same run.
package netsim
