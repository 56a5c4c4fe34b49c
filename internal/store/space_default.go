// SPDX-License-Identifier: GPL-3.0-or-later

//go:build !linux && !darwin && !freebsd && !windows

package store

import "math"

// diskSpace reports no limit: a write will find it.
func diskSpace(string) (free, total int64) { return math.MaxInt64, 0 }
