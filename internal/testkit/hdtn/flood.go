// SPDX-License-Identifier: GPL-3.0-or-later

package hdtn

import (
	"os"
	"os/exec"
	"regexp"
	"strconv"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/dtnd-ltp/dtnd-ltp/internal/testkit/testbed"
)

var receivedLine = regexp.MustCompile(`totalNonAdminRecordBpv7PayloadBytesRx: (\d+)|Total bytes Rx\s[^\n]*,(\d+)\s`)

// Flood has bpgen-async, as node 3, send payloads of a size to bpsink-async, as node 1, as fast
// as it can for some seconds. It returns the bytes that the sink received, and the processor time of both.
func Flood(t *testing.T, induct, outduct string, size, seconds int) (bytes int64, cpu time.Duration) {
	t.Helper()
	sink := start(t, 1, "bpsink-async", "--inducts-config-file", write(t, t.TempDir(), "induct.json", []byte(induct)))
	cmd := exec.Command(find(t, "bpgen-async"), "--outducts-config-file", write(t, t.TempDir(), "outduct.json", []byte(outduct)),
		"--my-uri-eid", "ipn:3.1", "--dest-uri-eid", "ipn:1.1", "--use-bp-version-7",
		"--bundle-rate", "0", "--bundle-size", strconv.Itoa(size), "--duration", strconv.Itoa(seconds))
	cmd.Dir = t.TempDir()
	source := testbed.Start(t, cmd)
	require.NoError(t, source.Wait())
	sink.Signal(os.Interrupt)
	require.NoError(t, sink.Wait())
	match := receivedLine.FindStringSubmatch(sink.Output())
	require.NotNil(t, match, sink.Output())
	bytes, err := strconv.ParseInt(match[1]+match[2], 10, 64)
	require.NoError(t, err)
	for _, p := range []*testbed.Process{source, sink} {
		cpu += p.ProcessState.UserTime() + p.ProcessState.SystemTime()
	}
	return bytes, cpu
}
