// SPDX-License-Identifier: GPL-3.0-or-later

package store

import (
	"os"

	"golang.org/x/sys/unix"
)

func openForData(path string) (*os.File, error) {
	return os.OpenFile(path, os.O_WRONLY|os.O_CREATE, 0o600)
}

func syncData(f *os.File) error {
	return os.NewSyscallError("fdatasync", unix.Fdatasync(int(f.Fd())))
}

// releasePages drops a read-only file mapping from the resident set. It is advice, so failure is harmless.
func releasePages(address uintptr, size int64) {
	_, _, _ = unix.Syscall(unix.SYS_MADVISE, address, uintptr(size), unix.MADV_DONTNEED)
}

// startWriting has a stretch of a file written to the disk without waiting, so that a later sync has little left to do.
// It is advice, and that sync reports any failure.
func startWriting(f *os.File, offset, length int64) {
	_ = unix.SyncFileRange(int(f.Fd()), offset, length, unix.SYNC_FILE_RANGE_WRITE)
}
