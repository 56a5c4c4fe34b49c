// SPDX-License-Identifier: GPL-3.0-or-later

package limits

import (
	"net"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/dtnd-ltp/dtnd-ltp/engine/segment"
	"github.com/dtnd-ltp/dtnd-ltp/internal/testkit/testbed"
)

// wire plays engine 1 towards a receiver, segment by segment.
type wire struct {
	*testbed.Node
	conn net.PacketConn
	to   net.Addr
}

func newWire(t *testing.T, s settings) *wire {
	conn, err := net.ListenPacket("udp", "127.0.0.1:0")
	require.NoError(t, err)
	t.Cleanup(func() { require.NoError(t, conn.Close()) })
	to, err := net.ResolveUDPAddr("udp", testbed.FreeAddress(t))
	require.NoError(t, err)
	return &wire{testbed.StartNode(t, s.config(2, to.String(), conn.LocalAddr().String())), conn, to}
}

func (w *wire) send(t *testing.T, kind segment.Type, session, offset uint64, data []byte) {
	s := segment.Segment{Type: kind, Session: segment.SessionID{Originator: 1, Number: session}, Service: 1, Offset: offset, Data: data, CheckpointSerial: 1}
	_, err := w.conn.WriteTo(s.Append(nil), w.to)
	require.NoError(t, err)
}

func (w *wire) answer(t *testing.T) (s segment.Segment) {
	datagram := make([]byte, 1<<16)
	require.NoError(t, w.conn.SetReadDeadline(time.Now().Add(testbed.Patience)))
	n, _, err := w.conn.ReadFrom(datagram)
	require.NoError(t, err)
	_, err = s.Parse(datagram[:n])
	require.NoError(t, err)
	return s
}

func TestReceiverCancelsPastALimit(t *testing.T) {
	t.Parallel()
	for name, c := range map[string]struct {
		setting, cause string
		// The nth segment, of 1000 bytes, is in session 1 + n*sessionStep at n*offsetStep.
		sessionStep, offsetStep uint64
		cancelled               uint64
	}{
		"block size":    {`max_block_size = "3kB"`, "block size limit", 0, 1000, 1},
		"stated offset": {"", "block size limit", 0, 1 << 60, 1},
		"sessions":      {"max_sessions = 3", "limit of sessions", 1, 0, 4},
		"pieces":        {"max_pieces = 3", "limit of pieces", 0, 2000, 1},
		"bytes":         {`max_receive_bytes = "3kB"`, "bytes held for reception", 0, 1000, 1},
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			w := newWire(t, settings{ltp: c.setting})
			for n := range uint64(4) {
				w.send(t, segment.Red, 1+n*c.sessionStep, n*c.offsetStep, pattern(1000))
			}
			cancel := w.answer(t)
			assert.Equal(t, segment.CancelByReceiver, cancel.Type)
			assert.Equal(t, segment.SystemCancelled, cancel.Reason)
			assert.Equal(t, c.cancelled, cancel.Session.Number)
			await(t, "the cause in the log", func() bool { return strings.Contains(w.Output(), c.cause) })
		})
	}
}

func TestStatedLengthsTakeNoMemory(t *testing.T) {
	t.Parallel()
	w := newWire(t, settings{})
	// A bundle whose payload claims to be 60 GB, and the ends of blocks as long.
	primary := "\x9f\x88\x07\x00\x00\x82\x02\x82\x02\x01\x82\x02\x82\x01\x01\x82\x02\x82\x01\x01\x82\x01\x00\x01"
	w.send(t, segment.RedEndOfBlock, 1, 0, []byte(primary+"\x85\x01\x01\x00\x00\x5b\x00\x00\x00\x0e\x00\x00\x00\x00"))
	require.Equal(t, segment.Report, w.answer(t).Type)
	for session := range uint64(20) {
		w.send(t, segment.RedEndOfBlock, 2+session, 60e9, pattern(10))
		require.Equal(t, segment.Report, w.answer(t).Type)
	}
	await(t, "the bundle to be refused", func() bool { return strings.Contains(w.Output(), "not a usable bundle") })
	assert.Less(t, statusOf(t, w.Node).Store.ReceiveBytes, int64(100_000))
	assert.Less(t, peakMemory(t, w.Process), int64(memoryLimit))
}
