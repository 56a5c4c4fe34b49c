// SPDX-License-Identifier: GPL-3.0-or-later

package crash

import (
	"os/exec"
	"path/filepath"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/dtnd-ltp/dtnd-ltp/client"
	"github.com/dtnd-ltp/dtnd-ltp/internal/daemon/api"
	"github.com/dtnd-ltp/dtnd-ltp/internal/daemon/status"
	"github.com/dtnd-ltp/dtnd-ltp/internal/lab/emulator"
	"github.com/dtnd-ltp/dtnd-ltp/internal/testkit/testbed"
)

// slow leaves time to step in, and has data acknowledged on the way.
var slow = settings{peer: `rate = "4Mbit/s"` + "\n" + `checkpoint_every = "50kB"`}

// acknowledged returns how much of the start of the oldest session's block the peer has claimed.
func acknowledged(d status.Document) uint64 {
	if len(d.Sessions) == 0 || len(d.Sessions[0].Received) == 0 || d.Sessions[0].Received[0][0] != 0 {
		return 0
	}
	return d.Sessions[0].Received[0][1]
}

func TestAcknowledgedDataIsNotSentAgain(t *testing.T) {
	t.Parallel()
	p := newPair(t, emulator.Conditions{}, slow, settings{}).start(t)
	payload := payloadOf(1, 4_000_000)
	p.sender.send(t, inbox, client.SendOptions{}, payload)
	before := p.sender.await(t, "a part to be acknowledged", func(d status.Document) bool { return acknowledged(d) > 800_000 })
	p.sender.commit(t)
	p.sender.Kill()
	p.receiver.restart(t)
	p.sender.configure(t, settings{peer: `rate = "20Mbit/s"`})
	p.sender.restart(t)

	requirePayload(t, payload, p.receiver.take(t, inbox))
	after := p.sender.await(t, "the session to end", allSent).Peers[0]
	const allowance = 200_000 // for checkpoints that timed out, and what a busy host drops
	assert.Less(t, after.Counters.Sent.RedBytes, uint64(len(payload))-acknowledged(before)+allowance)
	assert.Zero(t, after.Counters.Transmissions.Cancelled)
	assert.EqualValues(t, 1, after.Bundles.Acknowledged)
}

func TestSessionNumbersAreNotReused(t *testing.T) {
	t.Parallel()
	p := newPair(t, emulator.Conditions{}, settings{}, settings{})
	p.sender.Start(t)
	for round := range 3 {
		p.sender.send(t, inbox, client.SendOptions{Flush: true}, payloadOf(uint64(round), 100))
		p.sender.await(t, "one more session", func(d status.Document) bool { return len(d.Sessions) == round+1 })
		p.sender.commit(t)
		p.sender.restart(t)
	}
	p.receiver.Start(t)
	var got [][]byte
	for range 3 {
		got = append(got, p.receiver.take(t, inbox))
	}
	assert.ElementsMatch(t, [][]byte{payloadOf(0, 100), payloadOf(1, 100), payloadOf(2, 100)}, got)

	// The receiver ignores the numbers of closed sessions.
	p.sender.await(t, "the sessions to end", allSent)
	p.sender.restart(t)
	p.sender.send(t, inbox, client.SendOptions{}, payloadOf(3, 100))
	requirePayload(t, payloadOf(3, 100), p.receiver.take(t, inbox))
}

func TestRelativePlanKeepsItsEpoch(t *testing.T) {
	t.Parallel()
	n := newPair(t, emulator.Conditions{}, settings{ltp: `contact_plan = "plan.ionrc"`}, settings{}).sender
	const plan = "a contact +3600 +7200 1 2 1000\n"
	contact := func() time.Time { return *n.status(t).Peers[0].Outbound.NextContact }
	n.Write(t, "plan.ionrc", plan)
	n.Start(t)
	first := contact()
	n.restart(t)
	assert.Equal(t, first, contact())

	n.restart(t, "--restart-plan")
	restarted := contact()
	assert.True(t, restarted.After(first))
	n.restart(t)
	assert.Equal(t, restarted, contact())

	n.Write(t, "plan.ionrc", plan+"a contact +8000 +9000 1 2 1000\n")
	n.restart(t)
	assert.True(t, contact().After(restarted), "a changed plan starts anew")
}

var inMemory = settings{store: "memory = true"}

func TestForgetfulReceiverCancelsARepair(t *testing.T) {
	t.Parallel()
	p := newPair(t, emulator.Conditions{}, settings{}, inMemory).start(t)
	p.Forward.SetConditions(emulator.Conditions{Loss: 0.2})
	p.receiver.cue(t, "down")
	payload := payloadOf(1, 100_000)
	p.sender.send(t, inbox, client.SendOptions{}, payload)
	p.receiver.await(t, "the checkpoint", func(d status.Document) bool { return d.Peers[0].Counters.Received.Checkpoints > 0 })
	p.sender.cue(t, "down")
	p.receiver.cue(t, "up")
	p.sender.await(t, "the report", func(d status.Document) bool { return d.Peers[0].Counters.Received.ReportsWithGaps > 0 })

	p.receiver.restart(t)
	p.Forward.SetConditions(emulator.Conditions{})
	p.sender.cue(t, "up")
	requirePayload(t, payload, p.receiver.take(t, inbox))
	assert.EqualValues(t, 1, p.sender.await(t, "the second attempt", allSent).Peers[0].Bundles.Retried)
	assert.Contains(t, p.sender.Output(), "SYS_CNCLD")
	assert.Contains(t, p.receiver.Output(), "a report that this engine does not remember")
}

func TestForgetfulReceiverStillGetsTheStartOfABlock(t *testing.T) {
	t.Parallel()
	p := newPair(t, emulator.Conditions{}, slow, inMemory).start(t)
	payload := payloadOf(1, 3_000_000)
	p.sender.send(t, inbox, client.SendOptions{}, payload)
	p.sender.await(t, "a part to be acknowledged", func(d status.Document) bool { return acknowledged(d) > 0 })
	p.sender.cue(t, "down")
	p.receiver.restart(t)
	require.NoError(t, p.sender.Client.Cue(t.Context(), api.Cue{Peer: 2, State: "up", Rate: "50Mbit/s"}))
	requirePayload(t, payload, p.receiver.take(t, inbox))
}

func TestSecondDaemonIsRefusedTheStore(t *testing.T) {
	t.Parallel()
	p := newPair(t, emulator.Conditions{}, settings{}, settings{})
	p.sender.Start(t)
	p.receiver.configure(t, settings{store: "path = '" + filepath.Join(p.sender.Dir, "state") + "'"})
	second := testbed.Start(t, exec.Command(testbed.Binary(t), "run", filepath.Join(p.receiver.Dir, "node.toml")))
	require.Error(t, second.Wait())
	assert.Contains(t, second.Output(), "another process has it open")
}
