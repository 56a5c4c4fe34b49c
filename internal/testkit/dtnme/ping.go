// SPDX-License-Identifier: GPL-3.0-or-later

package dtnme

import (
	"fmt"
	"testing"

	"github.com/dtnd-ltp/dtnd-ltp/internal/testkit/testbed"
)

// Ping starts ping_me, to send some pings to an endpoint.
func (n *Node) Ping(t testing.TB, to string, count int) *testbed.Process {
	t.Helper()
	return testbed.Start(t, n.command("ping_me", "-B", n.apiPort, "-V", "7", "-c", fmt.Sprint(count), "-s", n.endpoint(3), to))
}
