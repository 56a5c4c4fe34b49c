// SPDX-License-Identifier: GPL-3.0-or-later

package ion

import (
	"fmt"
	"regexp"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/dtnd-ltp/dtnd-ltp/internal/testkit/testbed"
)

var queuedFor = regexp.MustCompile(`Queued for forwarding to '([^']+)'`)

// Offer has the node route a bundle of one byte that expires at a time, or later by as long as this call takes.
func (n *Node) Offer(t testing.TB, to string, expiry time.Time) {
	t.Helper()
	n.run(t, "bpsendfile", n.endpoint(2), to, n.write(t, "byte", []byte{0}), "0.1", fmt.Sprint(int(time.Until(expiry).Seconds())))
}

// NextHop waits until the bundle for an endpoint is routed, and returns the neighbour for which it is queued, if any.
// It asks bplist, since the cgrfetch of ION 4.1.3 crashes.
func (n *Node) NextHop(t testing.TB, to string) string {
	t.Helper()
	for deadline := time.Now().Add(testbed.Patience); ; time.Sleep(50 * time.Millisecond) {
		cmd := n.command(t, "bplist")
		cmd.Stdout = nil
		output, err := cmd.Output()
		require.NoError(t, err)
		_, entry, listed := strings.Cut(string(output), "'"+to+"'")
		entry, _, _ = strings.Cut(entry, "Destination EID")
		if match := queuedFor.FindStringSubmatch(entry); match != nil {
			return match[1]
		} else if !listed || !strings.Contains(entry, "proximate destination selection") {
			return ""
		}
		require.True(t, time.Now().Before(deadline), "ION has not routed the bundle: %s", entry)
	}
}
