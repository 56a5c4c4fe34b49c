// SPDX-License-Identifier: GPL-3.0-or-later

// Package bench measures the transfer of bundles between two processes over
// loopback UDP. Both are the running program, started again in a role.
package bench
