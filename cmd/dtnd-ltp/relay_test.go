// SPDX-License-Identifier: GPL-3.0-or-later

package main

import (
	"bufio"
	"context"
	"io"
	"net"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/spf13/cobra"
	"github.com/stretchr/testify/require"

	"github.com/dtnd-ltp/dtnd-ltp/internal/lab/emulator"
	"github.com/dtnd-ltp/dtnd-ltp/internal/lab/pcap"
	"github.com/dtnd-ltp/dtnd-ltp/internal/lab/relay"
)

func relayConfig(t *testing.T, args ...string) (relay.Config, error) {
	var flags relayFlags
	cmd := &cobra.Command{}
	flags.register(cmd)
	require.NoError(t, cmd.ParseFlags(args))
	return flags.config(io.Discard)
}

func TestRelayConditionsAndTheirTwins(t *testing.T) {
	config, err := relayConfig(t, strings.Fields(
		"--to 2113 --back-to [::1]:7 --listen :9 --back-loss 0 --loss 10% --burst 3 --delay 1s --back-rate 1kbit/s")...)
	require.NoError(t, err)
	want := emulator.Conditions{
		Delay: time.Second, Loss: 0.1, Burst: 3, ReorderDelay: emulator.DefaultReorderDelay, QueueLimit: 4_000_000,
	}
	require.Equal(t, relay.Direction{Listen: "127.0.0.1:9", To: "127.0.0.1:2113", Conditions: want}, config.Forward)
	want.Loss, want.BitsPerSecond = 0, 1000
	require.Equal(t, relay.Direction{Listen: "127.0.0.1:2114", To: "[::1]:7", Conditions: want}, config.Back)
}

func TestRelayPlan(t *testing.T) {
	plan := filepath.Join(t.TempDir(), "plan.ionrc")
	require.NoError(t, os.WriteFile(plan, []byte("a contact +10 +20 5 6 1000\na range +10 +20 5 6 3\n"), 0o600))
	args := []string{"--to=1", "--back-to=2", "--plan", plan, "--epoch=2030-01-01T00:00:00Z"}
	_, err := relayConfig(t, args...)
	require.ErrorContains(t, err, "no contact between nodes 1 and 2")
	config, err := relayConfig(t, append(args, "--nodes=6,5")...)
	require.NoError(t, err)
	contact := relay.Change{At: time.Date(2030, 1, 1, 0, 0, 10, 0, time.UTC), Up: true, BitsPerSecond: 8000, LightTime: 3 * time.Second, HasRange: true}
	require.Contains(t, config.Back.Schedule, contact)
	require.NotContains(t, config.Forward.Schedule, contact)
}

func TestRelayWrongUsage(t *testing.T) {
	for args, want := range map[string]string{
		"--to 1":                                  "--back-to must say",
		"--rate 0bit/s":                           "above zero",
		"--back-loss 200%":                        "back-loss",
		"--to 1 --back-to 2 --back-burst -1":      "burst length",
		"--to 1 --back-to 2 --nodes 1,2":          "need --plan",
		"--to 1 --back-to 2 --plan any --nodes 1": "two node numbers",
	} {
		got := invokeCommand(t.Context(), newRelayCommand(), strings.Fields(args)...)
		require.Equal(t, exitUsage, got.status, args)
		require.Contains(t, got.stderr, want)
	}
}

func TestRelayRunsUntilInterrupted(t *testing.T) {
	program, err := net.ListenPacket("udp", "127.0.0.1:0")
	require.NoError(t, err)
	defer func() { _ = program.Close() }()
	require.NoError(t, program.SetDeadline(time.Now().Add(30*time.Second)))
	address, capture := program.LocalAddr().String(), filepath.Join(t.TempDir(), "out.pcap")

	var stdout strings.Builder
	progress, stderr := io.Pipe()
	cmd := newRelayCommand()
	cmd.SetArgs([]string{"--listen=0", "--back-listen=0", "--to", address, "--back-to", address, "--pcap", capture})
	cmd.SetOut(&stdout)
	cmd.SetErr(stderr)
	ctx, interrupt := context.WithCancel(t.Context())
	defer interrupt()
	status := make(chan int, 1)
	go func() { status <- execute(ctx, cmd) }()

	line, err := bufio.NewReader(progress).ReadString('\n')
	require.NoError(t, err)
	entrance, err := net.ResolveUDPAddr("udp", strings.Fields(line)[1])
	require.NoError(t, err, line)
	_, err = program.WriteTo([]byte("hello"), entrance)
	require.NoError(t, err)
	_, _, err = program.ReadFrom(make([]byte, 10))
	require.NoError(t, err)
	interrupt()
	require.Equal(t, exitSuccess, <-status)
	require.Contains(t, stdout.String(), "forward: 1 in (5 B), 1 delivered")

	file, err := os.ReadFile(capture)
	require.NoError(t, err)
	datagrams, err := pcap.ReadAll(strings.NewReader(string(file)))
	require.NoError(t, err)
	require.Equal(t, "hello", string(datagrams[0].Payload))
}
