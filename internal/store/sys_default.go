// SPDX-License-Identifier: GPL-3.0-or-later

//go:build !linux

package store

import "os"

func openForData(path string) (*os.File, error) {
	return os.OpenFile(path, os.O_WRONLY|os.O_CREATE, 0o600)
}

func syncData(f *os.File) error { return f.Sync() }

func releasePages(uintptr, int64) {}

// startWriting is advice that only Linux takes.
func startWriting(*os.File, int64, int64) {}
