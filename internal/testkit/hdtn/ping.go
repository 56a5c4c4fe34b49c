// SPDX-License-Identifier: GPL-3.0-or-later

package hdtn

import (
	"testing"

	"github.com/dtnd-ltp/dtnd-ltp/internal/testkit/testbed"
)

// StartPing runs bping as service 1 of a node, to ping an endpoint each second.
func StartPing(t *testing.T, node int, induct, outduct, to string) *testbed.Process {
	t.Helper()
	return start(t, node, "bping", "--use-bp-version-7", "--dest-uri-eid", to, "--duration", "0", "--bundle-send-timeout-seconds", "120",
		"--outducts-config-file", write(t, t.TempDir(), "outduct.json", []byte(outduct)),
		"--custody-transfer-inducts-config-file", write(t, t.TempDir(), "induct.json", []byte(induct)))
}

// StartEcho runs bpsink-async, which answers pings at service 2047 of its node.
func StartEcho(t *testing.T, node int, induct, outduct string) {
	t.Helper()
	start(t, node, "bpsink-async",
		"--inducts-config-file", write(t, t.TempDir(), "induct.json", []byte(induct)),
		"--custody-transfer-outducts-config-file", write(t, t.TempDir(), "outduct.json", []byte(outduct)))
}
