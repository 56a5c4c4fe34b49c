// SPDX-License-Identifier: GPL-3.0-or-later

package relay_test

import (
	"bytes"
	"errors"
	"net"
	"net/netip"
	"testing"
	"time"

	"github.com/sirupsen/logrus/hooks/test"
	"github.com/stretchr/testify/require"
	"go.uber.org/goleak"

	"github.com/dtnd-ltp/dtnd-ltp/internal/lab/emulator"
	"github.com/dtnd-ltp/dtnd-ltp/internal/lab/pcap"
	"github.com/dtnd-ltp/dtnd-ltp/internal/lab/relay"
	"github.com/dtnd-ltp/dtnd-ltp/link"
	"github.com/dtnd-ltp/dtnd-ltp/link/udp"
)

const patience = 30 * time.Second

func TestMain(m *testing.M) { goleak.VerifyTestMain(m) }

// program is a plain UDP socket.
type program struct {
	t *testing.T
	*net.UDPConn
}

func newProgram(t *testing.T) program {
	conn, err := net.ListenUDP("udp", &net.UDPAddr{IP: net.IPv4(127, 0, 0, 1)})
	require.NoError(t, err)
	require.NoError(t, conn.SetDeadline(time.Now().Add(patience)))
	t.Cleanup(func() { _ = conn.Close() })
	return program{t, conn}
}

func (p program) address() string { return p.LocalAddr().String() }

func (p program) send(lane *relay.Lane, text string) {
	_, err := p.WriteToUDPAddrPort([]byte(text), lane.Addr())
	require.NoError(p.t, err)
}

func (p program) receive() (string, netip.AddrPort) {
	b := make([]byte, 100)
	n, from, err := p.ReadFromUDPAddrPort(b)
	require.NoError(p.t, err)
	return string(b[:n]), from
}

func start(t testing.TB, config relay.Config) *relay.Relay {
	r, err := relay.Start(config)
	require.NoError(t, err)
	t.Cleanup(func() { _ = r.Close() })
	return r
}

func awaitSent(t *testing.T, lane *relay.Lane, count uint64) {
	require.Eventually(t, func() bool { return lane.Counters().Sent == count }, patience, time.Millisecond)
}

func TestBothWaysWithCapture(t *testing.T) {
	const delay = 30 * time.Millisecond
	a, b, ephemeral := newProgram(t), newProgram(t), newProgram(t)
	var file bytes.Buffer
	r := start(t, relay.Config{
		Forward: relay.Direction{To: b.address(), Conditions: emulator.Conditions{Delay: delay}}, Capture: &file,
	})
	require.NoError(t, r.Back.SetDestination(a.address()))
	require.True(t, r.Forward.Addr().Addr().IsLoopback())

	began := time.Now()
	ephemeral.send(r.Forward, "ping")
	text, from := b.receive()
	require.GreaterOrEqual(t, time.Since(began), delay)
	require.Equal(t, "ping", text)
	require.Equal(t, r.Back.Addr(), from)
	b.send(r.Back, "pong")
	text, from = a.receive()
	require.Equal(t, "pong", text)
	require.Equal(t, r.Forward.Addr(), from)

	require.NoError(t, r.Close())
	require.Equal(t, emulator.Counters{Sent: 1, SentBytes: 4, Delivered: 1}, r.Back.Counters())
	captured, err := pcap.ReadAll(&file)
	require.NoError(t, err)
	require.Len(t, captured, 2)
	require.Equal(t, "192.0.2.2:1113 pong", captured[1].From.String()+" "+string(captured[1].Payload))
}

func TestSeedRepeatsLosses(t *testing.T) {
	survivors := func(seed uint64) (got []string) {
		p := newProgram(t)
		r := start(t, relay.Config{Seed: seed, Forward: relay.Direction{To: p.address(), Conditions: emulator.Conditions{Loss: 0.5}}})
		for letter := 'A'; letter < 'A'+40; letter++ {
			p.send(r.Forward, string(letter))
		}
		awaitSent(t, r.Forward, 40)
		for range 40 - r.Forward.Counters().Lost {
			text, _ := p.receive()
			got = append(got, text)
		}
		return got
	}
	require.Equal(t, survivors(1), survivors(1))
	require.NotEqual(t, survivors(1), survivors(2))
}

func TestChangesWhileRunning(t *testing.T) {
	p := newProgram(t)
	r := start(t, relay.Config{Forward: relay.Direction{To: p.address(), Conditions: emulator.Conditions{Delay: time.Hour}}})
	p.send(r.Forward, "slow")
	awaitSent(t, r.Forward, 1)
	r.Forward.SetConditions(emulator.Conditions{})
	r.Forward.SetUp(false)
	p.send(r.Forward, "blocked")
	awaitSent(t, r.Forward, 2)
	r.Forward.SetUp(true)
	p.send(r.Forward, "quick")
	text, _ := p.receive()
	require.Equal(t, "quick", text)
}

// fullDisk takes the file header and nothing more.
type fullDisk struct{ written bool }

var errFull = errors.New("disk is full")

func (d *fullDisk) Write(b []byte) (int, error) {
	if d.written {
		return 0, errFull
	}
	d.written = true
	return len(b), nil
}

func TestFailedCaptureDoesNotStopTraffic(t *testing.T) {
	p := newProgram(t)
	log, hook := test.NewNullLogger()
	r := start(t, relay.Config{Forward: relay.Direction{To: p.address()}, Capture: &fullDisk{}, Log: log})
	for range 3 {
		p.send(r.Forward, "x")
		p.receive()
	}
	require.ErrorIs(t, r.Close(), errFull)
	require.Len(t, hook.AllEntries(), 1)
}

func TestStartErrors(t *testing.T) {
	for cause, config := range map[string]relay.Config{
		"back: loss 2":      {Back: relay.Direction{Conditions: emulator.Conditions{Loss: 2}}},
		"back: listen":      {Back: relay.Direction{Listen: newProgram(t).address()}},
		"forward: address ": {Forward: relay.Direction{To: "127.0.0.1:0"}},
		"memory limit":      {Memory: -1},
	} {
		_, err := relay.Start(config)
		require.ErrorContains(t, err, cause)
	}
	r := start(t, relay.Config{})
	require.ErrorContains(t, r.Forward.SetDestination(r.Forward.Addr().String()), "the relay itself")
}

// BenchmarkRelay streams 1400-byte datagrams through a delay of 1 ms.
func BenchmarkRelay(b *testing.B) {
	const burst, window = 46 * 1400, 32
	for name, opts := range map[string]udp.Options{"offload": {}, "no-offload": {NoOffload: true}} {
		b.Run(name, func(b *testing.B) {
			end, err := udp.Listen("127.0.0.1:0", opts)
			require.NoError(b, err)
			defer func() { require.NoError(b, end.Close()) }()
			defer time.AfterFunc(patience, func() { _ = end.Close() }).Stop()
			r := start(b, relay.Config{
				Forward: relay.Direction{To: end.Addr().String(), Conditions: emulator.Conditions{Delay: time.Millisecond}},
			})
			require.NoError(b, end.SetPeer(1, r.Forward.Addr().String()))
			trains, inFlight := []link.Train{{Peer: 1, Bytes: make([]byte, burst), SegmentSize: 1400}}, 0
			for b.Loop() {
				require.NoError(b, end.Send(trains))
				for inFlight += burst; inFlight >= window*burst; {
					got, err := end.Receive()
					require.NoError(b, err, "datagrams were dropped: allow socket buffers of 4 MiB")
					for _, train := range got {
						inFlight -= len(train.Bytes)
					}
				}
			}
			b.ReportMetric(8*burst*float64(b.N)/b.Elapsed().Seconds()/1e9, "Gbit/s")
		})
	}
}
