// SPDX-License-Identifier: GPL-3.0-or-later

package netlab

import "syscall"

// childAttributes keeps a terminal's Ctrl-C from the nodes, which would take the lab's own
// signal for a second one and end at once. It also stops them if the lab is killed.
func childAttributes() *syscall.SysProcAttr {
	return &syscall.SysProcAttr{Setpgid: true, Pdeathsig: syscall.SIGTERM}
}
