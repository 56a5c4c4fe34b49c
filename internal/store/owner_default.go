// SPDX-License-Identifier: GPL-3.0-or-later

//go:build !unix

package store

import "os"

// giveTo has nothing to do where a new file takes its rights from its folder.
func giveTo(os.FileInfo, string) error { return nil }
