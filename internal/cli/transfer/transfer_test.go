// SPDX-License-Identifier: GPL-3.0-or-later

package transfer_test

import (
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/dtnd-ltp/dtnd-ltp/client"
	"github.com/dtnd-ltp/dtnd-ltp/internal/cli/transfer"
	"github.com/dtnd-ltp/dtnd-ltp/internal/daemon"
	"github.com/dtnd-ltp/dtnd-ltp/internal/daemon/api"
	"github.com/dtnd-ltp/dtnd-ltp/internal/testkit/testbed"
)

const local = "ipn:1.1"

// rig is a node whose one peer never answers.
type rig struct {
	t      *testing.T
	config string
	node   *daemon.Node
	client *api.Client
}

// newRig takes further lines for the top of the configuration.
func newRig(t *testing.T, keys ...string) *rig {
	r := &rig{t: t, config: write(t, t.TempDir(), "node.toml", fmt.Sprintf(`node_id = "ipn:1.0"
agents.rest.address = %q
ltp.listen = "127.0.0.1:0"
%s
[[peer]]
node_id = "ipn:2.0"
address = %q
`, testbed.FreeAddress(t), strings.Join(keys, "\n"), testbed.FreeAddress(t)))}
	r.start()
	r.client = api.NewClient(r.node.APIAddr(), "")
	t.Cleanup(r.stop)
	t.Cleanup(r.client.Close)
	return r
}

func (r *rig) start() {
	config, err := daemon.Load(r.config)
	require.NoError(r.t, err)
	log, err := config.NewLogger(io.Discard)
	require.NoError(r.t, err)
	r.node, err = daemon.Start(config, daemon.Options{Log: log})
	require.NoError(r.t, err)
}

func (r *rig) stop() {
	if r.node != nil {
		assert.NoError(r.t, r.node.Close())
	}
	r.node = nil
}

func (r *rig) send(to string, options client.SendOptions, stdin string, paths ...string) (accepted []string, _ error) {
	s := transfer.Sender{Client: r.client.Client, To: to, Options: options, Stdin: strings.NewReader(stdin)}
	s.Accepted = func(sent transfer.Sent) { accepted = append(accepted, sent.File) }
	err := s.Send(r.t.Context(), paths)
	return accepted, err
}

func (r *rig) post(payloads ...string) {
	for _, payload := range payloads {
		_, err := r.send(local, client.SendOptions{}, payload, "-")
		require.NoError(r.t, err)
	}
}

func (r *rig) receiver(dir string, count int) *transfer.Receiver {
	return &transfer.Receiver{Client: r.client.Client, Endpoint: local, Dir: dir, Count: count, Saved: func(transfer.Saved) {}, Interrupted: func(error) {}}
}

func (r *rig) waiting() (bundles int) {
	d, err := r.client.Status(r.t.Context(), 0)
	require.NoError(r.t, err)
	for _, e := range d.Agent.Endpoints {
		bundles += e.Bundles
	}
	return bundles
}

func write(t *testing.T, dir, name, content string) string {
	path := filepath.Join(dir, name)
	require.NoError(t, os.WriteFile(path, []byte(content), 0o600))
	return path
}

// contents returns what the files of a folder hold, in the order of their names.
func contents(t *testing.T, dir string) (all []string) {
	entries, err := os.ReadDir(dir)
	require.NoError(t, err)
	for _, entry := range entries {
		b, err := os.ReadFile(filepath.Join(dir, entry.Name()))
		require.NoError(t, err)
		all = append(all, string(b))
	}
	return all
}

func TestFilesArriveInTheirOrder(t *testing.T) {
	r, in, out := newRig(t), t.TempDir(), t.TempDir()
	want := []string{"piped", "", strings.Repeat("large", 500_000)}
	for n := range 270 {
		want = append(want, fmt.Sprint(n))
	}
	paths := []string{"-"}
	for n, content := range want[1:] {
		paths = append(paths, write(t, in, fmt.Sprint(n), content))
	}
	accepted, err := r.send(local, client.SendOptions{}, want[0], paths...)
	require.NoError(t, err)
	assert.Equal(t, paths, accepted)

	receiver := r.receiver(out, len(want))
	require.NoError(t, receiver.Receive(t.Context()))
	assert.Equal(t, want, contents(t, out))
	assert.Contains(t, receiver.Describe(), "273 of 273 files")
	assert.Zero(t, r.waiting())
}

func TestNothingIsSentUnlessEveryFileCanBe(t *testing.T) {
	r, dir := newRig(t), t.TempDir()
	for cause, path := range map[string]string{"missing": filepath.Join(dir, "missing"), "is a folder": dir, "only once": "-"} {
		_, err := r.send(local, client.SendOptions{}, "x", "-", path)
		assert.ErrorContains(t, err, cause)
	}
	assert.Zero(t, r.waiting())
}

func TestWaitNamesTheFileThatFailed(t *testing.T) {
	path := write(t, t.TempDir(), "doomed", "x")
	accepted, err := newRig(t).send("ipn:2.1", client.SendOptions{Track: true, Lifetime: 50 * time.Millisecond}, "", path)
	assert.Equal(t, []string{path}, accepted)
	assert.ErrorContains(t, err, "doomed: the bundle expired")
}

func TestNoPathComesFromABundle(t *testing.T) {
	r, parent := newRig(t), t.TempDir()
	_, err := r.send(local, client.SendOptions{From: "dtn://x/../../escaped"}, "x", "-")
	require.NoError(t, err)
	receiver := r.receiver(filepath.Join(parent, "out"), 1)
	receiver.Saved = func(s transfer.Saved) {
		assert.Equal(t, receiver.Dir, filepath.Dir(s.File))
		assert.Regexp(t, `^\d{8}T[\d.]+Z-\d+-[0-9a-f]{16}$`, filepath.Base(s.File))
	}
	require.NoError(t, receiver.Receive(t.Context()))
	assert.Equal(t, []string{"x"}, contents(t, receiver.Dir))
}

type brokenWriter struct{}

func (brokenWriter) Write([]byte) (int, error) { return 0, errors.New("broken output") }

func TestBundleThatCouldNotBeWrittenIsNotReleased(t *testing.T) {
	r := newRig(t)
	r.post("x")
	receiver := r.receiver("-", 1)
	receiver.Stdout = brokenWriter{}
	require.ErrorContains(t, receiver.Receive(t.Context()), "broken output")
	assert.Equal(t, 1, r.waiting())
}

func TestReceiverOutlastsARestartBeforeItsRelease(t *testing.T) {
	r, out := newRig(t), t.TempDir()
	r.post("a")
	receiver := r.receiver(out, 2)
	receiver.Saved = func(transfer.Saved) {
		if receiver.Progress.Files.Load() == 1 {
			r.stop()
		}
	}
	receiver.Interrupted = func(error) {
		r.start()
		r.post("b")
	}
	require.NoError(t, receiver.Receive(t.Context()))
	assert.Equal(t, []string{"a", "b"}, contents(t, out))
	assert.Zero(t, r.waiting())
}

func TestBundleThatComesAgainTakesTheSameFile(t *testing.T) {
	r, out := newRig(t), t.TempDir()
	r.post("a")
	ctx, cancel := context.WithCancel(t.Context())
	first := r.receiver(out, 1)
	first.Saved, first.Interrupted = func(transfer.Saved) { r.stop() }, func(error) { cancel() }
	require.ErrorIs(t, first.Receive(ctx), context.Canceled)
	assert.ErrorIs(t, r.receiver(out, 1).Receive(t.Context()), client.ErrUnreachable, "a node that never answered is not waited for")

	r.start()
	require.NoError(t, r.receiver(out, 1).Receive(t.Context()))
	assert.Equal(t, []string{"a"}, contents(t, out))
}

func TestDamagedPayloadIsNotSavedAndBlocksNoOther(t *testing.T) {
	r, out := newRig(t), t.TempDir()
	r.post("before", strings.Repeat("x", 300_000)+"damage"+strings.Repeat("x", 300_000), "after")
	r.stop()
	data := filepath.Join(filepath.Dir(r.config), "state", "data")
	write(t, data, "0000000000000001", strings.Replace(contents(t, data)[0], "damage", "DAMAGE", 1))
	r.start()
	require.NoError(t, r.receiver(out, 2).Receive(t.Context()))
	assert.Equal(t, []string{"before", "after"}, contents(t, out))
}

func TestDamageAtTheFrontIsNotTakenForALostNode(t *testing.T) {
	for _, count := range []int{1, 2} { // a batch with only damage, and one with more
		r, out := newRig(t), t.TempDir()
		padding := strings.Repeat("x", 70_000) // so that the others do not share its checksum
		r.post("damage"+padding, "damage"+padding, padding, "a", "b")
		r.stop()
		data := filepath.Join(filepath.Dir(r.config), "state", "data")
		write(t, data, "0000000000000001", strings.ReplaceAll(contents(t, data)[0], "damage", "DAMAGE"))
		r.start()
		receiver := r.receiver(out, count)
		receiver.Interrupted = func(err error) { t.Error(err) }
		require.NoError(t, receiver.Receive(t.Context()))
		assert.Equal(t, []string{padding, "a"}[:count], contents(t, out))
		assert.Equal(t, 3-count, r.waiting())
	}
}

type writerFunc func([]byte) (int, error)

func (f writerFunc) Write(p []byte) (int, error) { return f(p) }

func TestOutputThatIsCutSaysWhy(t *testing.T) {
	r := newRig(t)
	r.post(strings.Repeat("x", 4<<20))
	ctx, cancel := context.WithCancel(t.Context())
	defer cancel()
	receiver := r.receiver("-", 1)
	receiver.Stdout = writerFunc(func(p []byte) (int, error) {
		cancel()
		return len(p), nil
	})
	assert.EqualError(t, receiver.Receive(ctx), "the output ends within a payload: interrupted, and the bundle stays at the node")
	assert.Equal(t, 1, r.waiting())
}

func TestAFileThatChangesIsNamed(t *testing.T) {
	r, dir := newRig(t), t.TempDir()
	paths := []string{"-", write(t, dir, "steady", "a"), write(t, dir, "growing", "b")}
	s := transfer.Sender{Client: r.client.Client, To: local, Stdin: strings.NewReader("first")}
	s.Accepted = func(transfer.Sent) { write(t, dir, "growing", "bigger") }
	require.EqualError(t, s.Send(t.Context(), paths),
		paths[2]+": its size changed while it was read; the files from "+paths[1]+" on were not sent")
	assert.Equal(t, 1, r.waiting())
}
