// SPDX-License-Identifier: GPL-3.0-or-later

// Package scenario reads a network and its traffic in the format of the CCSDS
// DTN reference scenarios: a folder with nodes.json, planned_contacts.csv and
// traffic.json, and perhaps actual_contacts.csv and policy.json.
//
// It says what the files mean, so that the simulator and the lab agree on that,
// and knows nothing of how either runs them.
package scenario
