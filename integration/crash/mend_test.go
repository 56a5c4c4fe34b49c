// SPDX-License-Identifier: GPL-3.0-or-later

package crash

import (
	"bytes"
	"encoding/binary"
	"io"
	"os"
	"os/exec"
	"path/filepath"
	"strconv"
	"sync/atomic"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/dtnd-ltp/dtnd-ltp/client"
	"github.com/dtnd-ltp/dtnd-ltp/internal/lab/emulator"
	"github.com/dtnd-ltp/dtnd-ltp/internal/store"
	"github.com/dtnd-ltp/dtnd-ltp/internal/testkit/testbed"
)

func (n *node) state() string { return filepath.Join(n.Dir, "state") }

// requireExit runs the command until it ends by itself, and returns what it wrote.
func requireExit(t *testing.T, status int, args ...string) string {
	t.Helper()
	cmd := exec.Command(testbed.Binary(t), args...)
	p := testbed.Start(t, cmd)
	defer time.AfterFunc(testbed.Patience, p.Kill).Stop()
	_ = p.Wait() // the status says more
	require.Equal(t, status, cmd.ProcessState.ExitCode(), p.Output())
	return p.Output()
}

// collect takes payloads until it has those with the numbers below a count, and requires that none comes twice.
func (n *node) collect(t *testing.T, count uint64, size int) {
	for seen, left := map[uint64]bool{}, count; left > 0; {
		payload := n.take(t, inbox)
		number := binary.BigEndian.Uint64(payload)
		requirePayload(t, payloadOf(number, size), payload)
		require.False(t, seen[number], "payload %d came twice", number)
		if seen[number] = true; number < count {
			left--
		}
	}
}

// everyPageWith changes each page of an index that has some text, since only the index knows which of them is in use.
func everyPageWith(text string, change func(page []byte, at int)) func([]byte) []byte {
	return func(index []byte) []byte {
		for rest, size := index, os.Getpagesize(); len(rest) > 0; rest = rest[size:] {
			if at := bytes.Index(rest[:size], []byte(text)); at >= 0 {
				change(rest[:size], at)
			}
		}
		return index
	}
}

func TestDamagedIndexIsRefusedAndThenRepaired(t *testing.T) {
	t.Parallel()
	for name, damage := range map[string]func([]byte) []byte{
		"a flipped byte":    everyPageWith("a/o/2/", func(page []byte, at int) { page[at+20] ^= 0xff }),
		"an overflow count": everyPageWith("a/o/2/", func(page []byte, _ int) { page[15] ^= 0x10 }),
		"cut short":         func(index []byte) []byte { return index[:2*os.Getpagesize()] },
	} {
		t.Run(name, func(t *testing.T) {
			p := newPair(t, emulator.Conditions{}, settings{}, settings{}).start(t)
			p.sender.cue(t, "down")
			for number := range uint64(11) {
				p.sender.send(t, inbox, client.SendOptions{}, payloadOf(number, 100))
			}
			dir := p.sender.state()
			if name == "cut short" { // it waits a second for the lock
				assert.Contains(t, requireExit(t, 1, "store", "repair", dir), "stop the node first")
			}
			p.sender.Kill()
			assert.Contains(t, requireExit(t, 0, "store", "check", dir), "The store is sound: 11 bundles")
			index, err := os.ReadFile(filepath.Join(dir, "index.db"))
			require.NoError(t, err)
			p.sender.Write(t, "state/index.db", string(damage(index)))

			nextStep := "run: dtnd-ltp store repair " + dir
			assert.Contains(t, requireExit(t, 1, "run", filepath.Join(p.sender.Dir, "node.toml")), nextStep)
			assert.Contains(t, requireExit(t, 1, "store", "check", dir), nextStep)
			if name == "cut short" {
				assert.Contains(t, requireExit(t, 1, "store", "repair", dir), "add --unsure keep")
				requireExit(t, 0, "store", "repair", "--unsure", "keep", dir)
			} else {
				assert.Contains(t, requireExit(t, 0, "store", "repair", dir), "Repaired: 11 bundles")
			}
			p.sender.Start(t)
			p.receiver.collect(t, 11, 100)
		})
	}
}

func TestStoreOfEachVersionIsCheckedAndRepaired(t *testing.T) {
	t.Parallel()
	for version := 1; version <= store.Version; version++ {
		t.Run(strconv.Itoa(version), func(t *testing.T) {
			resumeFixture(t, version, func(n *node) {
				assert.Contains(t, requireExit(t, 0, "store", "check", n.state()), "The store is sound: ")
				path := filepath.Join(n.state(), "index.db")
				index, err := os.ReadFile(path)
				require.NoError(t, err)
				n.Write(t, "state/index.db", string(everyPageWith("e/id", func(page []byte, _ int) { page[14] ^= 1 })(index)))
				requireExit(t, 1, "store", "check", n.state())
				requireExit(t, 0, "store", "repair", n.state())
			})
		})
	}
}

func TestBackupUnderTrafficIsRestored(t *testing.T) {
	t.Parallel()
	const size = 50_000
	p := newPair(t, emulator.Conditions{}, settings{peer: `rate = "400kbit/s"`}, settings{}).start(t)
	var accepted atomic.Uint64
	var stop atomic.Bool
	stopped := make(chan error)
	submit := func() error {
		_, err := p.sender.Client.Send(t.Context(), inbox, client.SendOptions{}, client.FromBytes(payloadOf(accepted.Load(), size)))
		accepted.Add(1)
		return err
	}
	for range 40 {
		require.NoError(t, submit())
	}
	go func() {
		var err error
		for err == nil && !stop.Load() && accepted.Load() < 100 {
			err = submit()
		}
		stopped <- err
	}()
	backup := filepath.Join(t.TempDir(), "node.tar")
	requireExit(t, 0, "store", "backup", "--api", p.sender.API, backup)
	stop.Store(true)
	require.NoError(t, <-stopped)
	p.sender.Kill()

	require.NoError(t, os.RemoveAll(p.sender.state()))
	require.NoError(t, os.Mkdir(p.sender.state(), 0o700))
	output, err := exec.Command("tar", "-xf", backup, "-C", p.sender.state()).CombinedOutput()
	require.NoError(t, err, "%s", output)
	t.Log(requireExit(t, 0, "store", "check", p.sender.state()))
	p.sender.configure(t, settings{})
	p.sender.Start(t)
	p.receiver.collect(t, 40, size)
}

func TestNodeInMemoryHasNoBackup(t *testing.T) {
	t.Parallel()
	p := newPair(t, emulator.Conditions{}, settings{store: "memory = true"}, settings{})
	p.sender.Start(t)
	assert.ErrorContains(t, p.sender.Client.Backup(t.Context(), io.Discard), "the store is in memory")
}
