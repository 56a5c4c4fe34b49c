// SPDX-License-Identifier: GPL-3.0-or-later

package crash

import (
	"bytes"
	"context"
	"encoding/binary"
	"math/rand/v2"
	"os"
	"os/exec"
	"path/filepath"
	"strconv"
	"strings"
	"sync"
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

// number returns what an environment variable says, if it is set.
func number(t *testing.T, variable string, fallback uint64) uint64 {
	if os.Getenv(variable) == "" {
		return fallback
	}
	n, err := strconv.ParseUint(os.Getenv(variable), 10, 64)
	require.NoError(t, err, variable)
	return n
}

func TestKillsLoseAndDoubleNothing(t *testing.T) {
	kills, seed := number(t, "DTND_LTP_KILLS", 20), number(t, "DTND_LTP_SEED", 1)
	lossy := emulator.Conditions{Delay: 2 * time.Millisecond, Loss: 0.05, Duplicate: 0.01, Reorder: 0.01}
	p := newPair(t, lossy, settings{peer: `rate = "50Mbit/s"` + "\n" + `checkpoint_every = "500kB"`}, settings{}).start(t)
	source := &source{client: p.sender.Client, binary: testbed.Binary(t), api: p.sender.API, random: rand.New(rand.NewPCG(seed, 1))}
	sink := &sink{node: p.receiver, dir: t.TempDir()}

	ctx, stop := context.WithCancel(t.Context())
	var feeding sync.WaitGroup
	feeding.Go(func() { source.feed(ctx) })
	defer feeding.Wait()
	defer stop()

	random, midSession := rand.New(rand.NewPCG(seed, 2)), 0
	for range kills {
		sink.keepRunning(t)
		victim := [...]*node{p.sender, p.receiver}[random.IntN(2)]
		time.Sleep(time.Duration(random.Int64N(int64(500 * time.Millisecond))))
		if len(victim.status(t).Sessions) > 0 {
			midSession++
		}
		time.Sleep(time.Duration(random.Int64N(int64(5 * time.Millisecond)))) // out of step with the answer
		victim.restart(t)
		if random.IntN(8) == 0 {
			sink.kill()
		}
	}
	stop()
	feeding.Wait()

	p.sender.await(t, "all to be acknowledged", allSent)
	p.receiver.await(t, "all to be taken", func(d status.Document) bool {
		sink.keepRunning(t)
		return d.Store.InboxBlocks == 0 && len(d.Agent.Endpoints) == 0
	})
	source.check(t, sink.payloads(t))
	t.Logf("%d kills of a node, %d of them with sessions open, and %d of recv; the relay lost %d datagrams",
		kills, midSession, sink.kills, p.Forward.Counters().Lost+p.Back.Counters().Lost)
	assert.Positive(t, midSession)
}

// source submits numbered payloads, and remembers what became of each.
type source struct {
	client      *api.Client
	binary, api string
	random      *rand.Rand
	offers      []offer
	named       bool // it sends no anonymous bundle
}

type offer struct {
	size     int
	accepted bool // if not, the sender was killed and may or may not have it
}

// feed keeps the link busy, without letting a backlog build.
func (s *source) feed(ctx context.Context) {
	for ; ctx.Err() == nil; time.Sleep(5 * time.Millisecond) {
		if d, err := s.client.Status(ctx, 0); err != nil || d.Store.SendBytes+d.Peers[0].QueuedBytes > 3<<20 {
			continue
		}
		// The agent cannot recognise the duplicates of an anonymous bundle, so LTP alone must prevent them.
		from := [...]string{"ipn:1.1", "dtn:none"}[s.random.IntN(2)]
		if s.named {
			from = "ipn:1.1"
		}
		first := len(s.offers)
		var err error
		if s.random.IntN(12) == 0 {
			err = s.sendLarge(from)
		} else {
			err = s.sendSmall(ctx, from)
		}
		for i := first; i < len(s.offers); i++ {
			s.offers[i].accepted = err == nil
		}
	}
}

func (s *source) next(size int) []byte {
	s.offers = append(s.offers, offer{size: size})
	return payloadOf(uint64(len(s.offers)-1), size)
}

func (s *source) sendLarge(from string) error {
	cmd := exec.Command(s.binary, "send", "--api", s.api, "--from", from, "--to", inbox, "-")
	cmd.Stdin = bytes.NewReader(s.next(200_000 + s.random.IntN(3_000_000)))
	return cmd.Run()
}

func (s *source) sendSmall(ctx context.Context, from string) error {
	payloads := make([]client.Payload, 1+s.random.IntN(16))
	for i := range payloads {
		payloads[i] = client.FromBytes(s.next(8 + s.random.IntN(64<<s.random.IntN(10))))
	}
	_, err := s.client.Send(ctx, inbox, client.SendOptions{From: from, Urgent: s.random.IntN(10) == 0}, payloads...)
	return err
}

func (s *source) check(t *testing.T, files []string) {
	arrivals := make([]int, len(s.offers))
	for _, file := range files {
		payload, err := os.ReadFile(file)
		require.NoError(t, err)
		require.GreaterOrEqual(t, len(payload), 8, file)
		n := binary.BigEndian.Uint64(payload)
		require.Less(t, n, uint64(len(s.offers)), file)
		requirePayload(t, payloadOf(n, s.offers[n].size), payload)
		arrivals[n]++
	}
	var accepted, size int
	for n, o := range s.offers {
		require.LessOrEqual(t, arrivals[n], 1, "payload %d, of %d bytes, was doubled", n, o.size)
		if o.accepted {
			require.Equal(t, 1, arrivals[n], "payload %d, of %d bytes, was lost", n, o.size)
			accepted, size = accepted+1, size+o.size
		}
	}
	require.Positive(t, accepted)
	t.Logf("%d accepted bundles, of %d bytes, arrived once; of %d whose submission was cut short, %d arrived",
		accepted, size, len(s.offers)-accepted, len(files)-accepted)
}

// sink is the recv command, started again whenever it has ended.
type sink struct {
	node  *node
	dir   string
	runs  []*testbed.Process
	kills int
}

func (s *sink) keepRunning(t *testing.T) {
	if len(s.runs) > 0 {
		select {
		case <-s.runs[len(s.runs)-1].Exited():
		default:
			return
		}
	}
	s.runs = append(s.runs, testbed.Start(t, s.node.Command(t, "recv", "--endpoint", inbox, "--out", s.dir)))
}

func (s *sink) kill() {
	s.runs[len(s.runs)-1].Kill()
	s.kills++
}

// payloads returns the files. A bundle that comes again overwrites its file, so the listings are checked too.
func (s *sink) payloads(t *testing.T) []string {
	s.runs[len(s.runs)-1].Kill()
	for _, run := range s.runs {
		listed := map[string]bool{}
		for line := range strings.Lines(run.Output()) {
			require.False(t, listed[line], "came again after its release: %s", line)
			listed[line] = strings.HasPrefix(line, s.dir)
		}
	}
	files, err := filepath.Glob(filepath.Join(s.dir, "[^.]*"))
	require.NoError(t, err)
	return files
}
