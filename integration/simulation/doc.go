// SPDX-License-Identifier: GPL-3.0-or-later

// Package simulation checks the adapter's guarantees in seeded runs of the real
// stack, in virtual time, through loss, outages, cancels, failing disks and power cuts.
//
//	go test ./integration/simulation -seeds 100000   # many runs
//	go test ./integration/simulation -seed 4711 -v   # replay one, with its trace
package simulation
