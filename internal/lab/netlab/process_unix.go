// SPDX-License-Identifier: GPL-3.0-or-later

//go:build unix && !linux

package netlab

import "syscall"

// childAttributes keeps a terminal's Ctrl-C from the nodes, which would take the lab's own signal for a second one.
func childAttributes() *syscall.SysProcAttr { return &syscall.SysProcAttr{Setpgid: true} }
