// SPDX-License-Identifier: GPL-3.0-or-later

//go:build unix

package store

import (
	"os"
	"syscall"
)

// giveTo gives a file to the owner of another, which only root can.
func giveTo(owner os.FileInfo, path string) error {
	stat, ok := owner.Sys().(*syscall.Stat_t)
	if !ok || os.Geteuid() != 0 || stat.Uid == 0 {
		return nil
	}
	return os.Lchown(path, int(stat.Uid), int(stat.Gid))
}
