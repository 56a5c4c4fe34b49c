// SPDX-License-Identifier: GPL-3.0-or-later

// Package limits takes real daemons past each of their limits, onto a full
// disk, and through backlogs far larger than their memory. It holds only tests.
package limits
