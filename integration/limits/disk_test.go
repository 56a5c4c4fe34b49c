// SPDX-License-Identifier: GPL-3.0-or-later

package limits

import (
	"net/http"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/dtnd-ltp/dtnd-ltp/internal/testkit/testbed"
)

// smallDisk returns a store on 24 MiB of its own. The test must be isolated.
func smallDisk(t *testing.T) (dir string, _ settings) {
	dir = t.TempDir()
	output, err := exec.Command("mount", "-t", "tmpfs", "-o", "size=24m", "tmpfs", dir).CombinedOutput()
	require.NoError(t, err, "%s", output)
	t.Cleanup(func() { assert.NoError(t, exec.Command("umount", dir).Run()) })
	return dir, settings{store: "path = '" + filepath.Join(dir, "state") + "'"}
}

func TestSenderThatFillsItsDiskDrainsAndGoesOn(t *testing.T) {
	t.Parallel()
	if !testbed.Isolated(t) {
		return
	}
	_, small := smallDisk(t)
	sender, receiver := startPair(t, small, settings{})
	cue(t, sender, "down")
	payload, accepted := pattern(200_000), 0
	var err error
	for err = send(t, sender, payload); err == nil; err = send(t, sender, payload) {
		accepted++
	}
	assertRefusal(t, err, http.StatusInsufficientStorage, "no space left")
	assert.Greater(t, accepted, 90)
	assert.Regexp(t, "nearly full|no space left", statusOf(t, sender).Waiting[0])

	sender.Kill()
	sender.Start(t)
	take(t, receiver, accepted, equalTo(t, payload))
	large := pattern(15_000_000)
	await(t, "the space to return", func() bool { return send(t, sender, large) == nil })
	take(t, receiver, 1, equalTo(t, large))
}

func TestReceiverWithAFullDiskClaimsNothing(t *testing.T) {
	t.Parallel()
	if !testbed.Isolated(t) {
		return
	}
	dir, small := smallDisk(t)
	sender, receiver := startPair(t, settings{}, small)
	filler := filepath.Join(dir, "filler")
	require.Error(t, os.WriteFile(filler, make([]byte, 24<<20), 0o600))
	payload := pattern(100_000)
	require.NoError(t, send(t, sender, payload))
	await(t, "a refusal", func() bool { return strings.Contains(receiver.Output(), "no space left") })
	await(t, "a cancel", func() bool { return statusOf(t, sender).Peers[0].Counters.Received.Cancels > 0 })
	assert.Zero(t, statusOf(t, sender).Peers[0].Counters.Received.Reports)
	assert.Contains(t, statusOf(t, receiver).Store.Error, "no space left")

	require.NoError(t, os.Remove(filler))
	take(t, receiver, 1, equalTo(t, payload))
}

func TestReceiverThatFillsItsDiskGoesOnAsBundlesAreTaken(t *testing.T) {
	t.Parallel()
	if !testbed.Isolated(t) {
		return
	}
	_, small := smallDisk(t)
	small.ltp = `margin = "200ms"`
	sender, receiver := startPair(t, settings{ltp: small.ltp}, small)
	payload := pattern(500_000)
	for range 60 {
		require.NoError(t, send(t, sender, payload))
	}
	await(t, "a refusal", func() bool { return strings.Contains(receiver.Output(), "no space left") })
	take(t, receiver, 60, equalTo(t, payload))
}
