// SPDX-License-Identifier: GPL-3.0-or-later

// Package bench measures the transfer of bundles between two processes over
// UDP, on loopback or a veth pair. Both are the running program, started again in a role.
package bench
