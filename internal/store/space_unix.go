// SPDX-License-Identifier: GPL-3.0-or-later

//go:build linux || darwin || freebsd

package store

import (
	"math"

	"golang.org/x/sys/unix"
)

// diskSpace reports no limit if it cannot tell: a write will then find the limit.
func diskSpace(dir string) (free, total int64) {
	var stat unix.Statfs_t
	if unix.Statfs(dir, &stat) != nil || stat.Blocks == 0 {
		return math.MaxInt64, 0
	}
	blockSize := int64(stat.Bsize) //nolint:unconvert // the field's type varies by platform
	return int64(stat.Bavail) * blockSize, int64(stat.Blocks) * blockSize
}
