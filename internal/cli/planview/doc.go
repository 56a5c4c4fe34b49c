// SPDX-License-Identifier: GPL-3.0-or-later

// Package planview prints a contact plan: as tables and a timeline for people,
// and as JSON for programs. It knows nothing of plan files or of a running node.
package planview
