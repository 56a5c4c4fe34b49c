// SPDX-License-Identifier: GPL-3.0-or-later

//go:build !unix

package netlab

import "syscall"

func childAttributes() *syscall.SysProcAttr { return nil }
