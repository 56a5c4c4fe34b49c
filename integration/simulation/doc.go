// SPDX-License-Identifier: GPL-3.0-or-later

// Package simulation checks the guarantees in seeded runs of the real stack, in virtual time.
//
// An odd seed is hostile: heavy loss, tight limits, cancels, failing disks, power
// cuts and steps of the clock, under which nothing bad may happen. An even seed
// is a mission: a lopsided link with default limits, whose contacts may take turns
// or fail to come, on which all must also arrive in good time and at a fair cost.
//
//	go test ./integration/simulation -seeds 100000   # many runs
//	go test ./integration/simulation -seed 4711 -v   # replay one, with its trace
package simulation
