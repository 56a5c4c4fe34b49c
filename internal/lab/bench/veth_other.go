// SPDX-License-Identifier: GPL-3.0-or-later

//go:build !linux

package bench

import "syscall"

func isolated() *syscall.SysProcAttr { return nil }
