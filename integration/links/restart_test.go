// SPDX-License-Identifier: GPL-3.0-or-later

package links

import (
	"encoding/hex"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/dtnd-ltp/dtnd-ltp/engine/segment"
	"github.com/dtnd-ltp/dtnd-ltp/internal/bundle"
	"github.com/dtnd-ltp/dtnd-ltp/internal/convergence"
	"github.com/dtnd-ltp/dtnd-ltp/internal/lab/emulator"
	"github.com/dtnd-ltp/dtnd-ltp/internal/lab/sim"
	"github.com/dtnd-ltp/dtnd-ltp/internal/store"
	"github.com/dtnd-ltp/dtnd-ltp/internal/testkit/storetest"
	"github.com/dtnd-ltp/dtnd-ltp/link"
)

// Each file has a datagram a line, from engine 2 to engine 1, and pauses in which the reports are acknowledged.
func TestRecordingsOfARestartedSender(t *testing.T) {
	data := os.Getenv("DTND_LTP_INTEROP_DATA")
	if data == "" {
		t.Skip("set DTND_LTP_INTEROP_DATA to the folder of recordings")
	}
	for name, want := range map[string][]string{"ignored": {"first run", "second run"}, "mixed": nil} {
		text, err := os.ReadFile(filepath.Join(data, "..", "faults", "restarted-sender-"+name+".hex"))
		require.NoError(t, err)
		var payloads []string
		var cancelled bool
		m := newMission(t, 1e6, 1e6, nil, nil)
		m.Sent = func(_ *sim.Node, b []byte, _ emulator.Fate) {
			cancelled = cancelled || segment.Type(b[0]) == segment.CancelByReceiver
		}
		m.craft.Deliver = func(d convergence.Delivery) {
			var b bundle.Bundle
			require.NoError(t, b.Parse(d.Bundle))
			payload, err := b.Payload().Bytes()
			require.NoError(t, err)
			payloads = append(payloads, string(payload))
		}
		for line := range strings.Lines(string(text) + "wait") {
			if datagram, err := hex.DecodeString(strings.TrimSpace(line)); err == nil {
				m.craft.Receive(link.Train{Peer: 2, Bytes: datagram})
			} else {
				m.run(3 * time.Second)
			}
		}
		assert.Equal(t, want, payloads, name)
		assert.Equal(t, want == nil, cancelled, name)
	}
}

func TestOlderCopyOfAStoreIsRestored(t *testing.T) {
	m := newMission(t, 2e6, 2e6, nil, nil)
	boot := func(medium *storetest.Medium) {
		s, err := store.New(medium)
		require.NoError(t, err)
		m.craft.Crash()
		require.NoError(t, m.craft.Start(s, m.sent))
	}
	live := storetest.New()
	boot(live)
	m.send(m.craft, 100e3, true)
	m.run(time.Second) // its session is still open
	backup := live.PowerCut()
	for range 600 {
		m.send(m.craft, 100, true)
	}
	m.run(10 * time.Second)
	m.requireOnce(1)

	boot(backup)
	first, restored := m.sent+1, m.Now.Sub(start)
	for range 600 {
		m.send(m.craft, 100, true)
	}
	m.run(30 * time.Second)
	assert.Less(t, m.requireOnce(first), restored+lightTime+time.Second)
	assert.Zero(t, status(m.craft).Sending, "the session that was in the copy has ended too")
}
