// SPDX-License-Identifier: GPL-3.0-or-later

package bench

import "syscall"

// isolated gives a process a network of its own, which ends with it.
func isolated() *syscall.SysProcAttr { return &syscall.SysProcAttr{Cloneflags: syscall.CLONE_NEWNET} }
