// SPDX-License-Identifier: GPL-3.0-or-later

package ion

import (
	"testing"

	"github.com/dtnd-ltp/dtnd-ltp/internal/testkit/testbed"
)

// Program starts one of ION's applications, such as bping, at the node. The process keeps its output.
func (n *Node) Program(t testing.TB, name string, args ...string) *testbed.Process {
	t.Helper()
	cmd := n.command(t, name, args...)
	cmd.Stdout, cmd.Stderr = nil, nil
	return testbed.Start(t, cmd)
}
