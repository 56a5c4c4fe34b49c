// SPDX-License-Identifier: GPL-3.0-or-later

package store

import (
	"math"

	"golang.org/x/sys/windows"
)

// diskSpace reports no limit if it cannot tell: a write will then find the limit.
func diskSpace(dir string) (free, total int64) {
	var available, size uint64
	name, err := windows.UTF16PtrFromString(dir)
	if err != nil || windows.GetDiskFreeSpaceEx(name, &available, &size, nil) != nil {
		return math.MaxInt64, 0
	}
	return int64(available), int64(size)
}
