// SPDX-License-Identifier: GPL-3.0-or-later

package integration

import (
	"bytes"
	"crypto/sha256"
	"fmt"
	"math/rand/v2"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/dtnd-ltp/dtnd-ltp/engine"
	"github.com/dtnd-ltp/dtnd-ltp/engine/segment"
	"github.com/dtnd-ltp/dtnd-ltp/internal/lab/pcap"
	"github.com/dtnd-ltp/dtnd-ltp/link"
	"github.com/dtnd-ltp/dtnd-ltp/sda"
)

// captureNotes reads a folder's notes.tsv. A column's name ends at its first bracket.
func captureNotes(t *testing.T, folder string) (rows []map[string]string) {
	text, err := os.ReadFile(filepath.Join(folder, "notes.tsv"))
	require.NoError(t, err)
	lines := strings.Split(strings.TrimSpace(string(text)), "\n")
	for _, line := range lines[1:] {
		row, cells := map[string]string{}, strings.Split(line, "\t")
		for i, heading := range strings.Split(lines[0], "\t") {
			name, _, _ := strings.Cut(heading, "(")
			row[name] = cells[i]
		}
		rows = append(rows, row)
	}
	return rows
}

func TestCaptures(t *testing.T) {
	root := os.Getenv("DTND_LTP_INTEROP_DATA")
	if root == "" {
		t.Skip("DTND_LTP_INTEROP_DATA does not name a folder with captures of ION and HDTN")
	}
	for _, peer := range []string{"ion", "hdtn"} {
		folder := filepath.Join(root, "captures", peer)
		notes := captureNotes(t, folder)
		files, err := filepath.Glob(filepath.Join(folder, "*.pcap"))
		require.NoError(t, err)
		require.Len(t, notes, len(files))
		for _, note := range notes {
			t.Run(peer+"/"+note["file"], func(t *testing.T) {
				replayCapture(t, filepath.Join(folder, note["file"]), note).check(t, note)
			})
		}
	}
}

// captureReplay is a core in the place of a capture's receiver.
type captureReplay struct {
	core    *engine.Core
	blocks  map[uint64][]byte
	reds    map[uint64]engine.Indication
	reports map[uint64]uint64 // the serial number of our last, by session
	cancels uint64
}

func replayCapture(t *testing.T, path string, note map[string]string) *captureReplay {
	file, err := os.ReadFile(path)
	require.NoError(t, err)
	datagrams, err := pcap.ReadAll(bytes.NewReader(file))
	require.NoError(t, err)
	require.NotEmpty(t, datagrams)

	config := engine.Config{Peers: []engine.Peer{{Rate: engine.Unlimited, ReorderDelay: -1, Margin: time.Hour}}}
	_, err = fmt.Sscan(note["sender_engine"]+" "+note["receiver_engine"], &config.Peers[0].ID, &config.ID)
	require.NoError(t, err)
	r := &captureReplay{blocks: map[uint64][]byte{}, reds: map[uint64]engine.Indication{}, reports: map[uint64]uint64{}}
	r.core, err = engine.NewCore(datagrams[0].Time, config, rand.NewPCG(1, 2), nil)
	require.NoError(t, err)
	for service := range uint64(6) {
		r.core.Register(service)
	}
	for _, d := range datagrams {
		r.receive(t, d)
		r.collect(t, d.Time)
	}
	return r
}

func (r *captureReplay) receive(t *testing.T, d pcap.Datagram) {
	var s segment.Segment
	_, err := s.Parse(d.Payload)
	require.NoError(t, err)
	if s.Type.FromReceiver() {
		return
	}
	if s.Type.IsCheckpoint() && s.ReportSerial != 0 { // it answers the captured receiver, whose numbers are not ours
		s.ReportSerial = r.reports[s.Session.Number]
		d.Payload = s.Append(nil)
	}
	if s.Type.IsCancel() {
		r.cancels++
	}
	r.core.Receive(d.Time, link.Train{Peer: link.UnknownPeer, Bytes: d.Payload})
}

func (r *captureReplay) collect(t *testing.T, now time.Time) {
	r.core.Advance(now)
	for _, train := range r.core.Poll(now, nil) {
		for encoded := range train.Segments() {
			var s segment.Segment
			_, err := s.Parse(encoded)
			require.NoError(t, err)
			require.False(t, s.Type.IsCancel())
			r.reports[s.Session.Number] = s.ReportSerial
		}
	}
	for i, ok := r.core.Indication(); ok; i, ok = r.core.Indication() {
		if i.Kind == engine.RedPartReceived {
			require.NotContains(t, r.reds, i.Session.Number)
			r.reds[i.Session.Number] = i
		} else if i.Kind != engine.GreenSegmentArrived {
			continue
		}
		data, err := i.Data.Bytes()
		require.NoError(t, err)
		block := r.blocks[i.Session.Number]
		block = append(block, make([]byte, max(0, int(i.Offset)+len(data)-len(block)))...)
		copy(block[i.Offset:], data)
		r.blocks[i.Session.Number] = block
	}
}

func lengthAndHash(data []byte) string { return fmt.Sprintf("%d:%x", len(data), sha256.Sum256(data)) }

func (r *captureReplay) check(t *testing.T, note map[string]string) {
	var want, got []string
	for _, block := range strings.Fields(note["blocks"]) {
		if block != "-" && !strings.HasSuffix(block, ":incomplete") {
			want = append(want, block)
		}
	}
	for number, block := range r.blocks {
		name := fmt.Sprint(number)
		if red := r.reds[number]; strings.Contains(note["blocks"], ":svc") {
			name += fmt.Sprintf(":svc%d:red%d", max(1, red.Service), red.Data.Len())
		}
		got = append(got, name+":"+lengthAndHash(block))
	}
	assert.ElementsMatch(t, want, got)

	status := r.core.Status()
	assert.Zero(t, status.Drops["malformed"]+status.Drops["inconsistent"]+status.Drops["unknown_peer"])
	assert.Equal(t, r.cancels, status.Peers[0].Counters.Sent.CancelAcks)
	for _, red := range r.reds {
		if red.Service == sda.ServiceID {
			assert.Equal(t, strings.Fields(note["payloads_in_order"]), capturedLines(t, red))
		}
	}
}

// capturedLines takes apart a block of ION's sdatest, whose units end in a zero byte.
func capturedLines(t *testing.T, block engine.Indication) (hashes []string) {
	delimiters := sda.Delimiters{135: func(data engine.Data) (int64, error) {
		rest, err := data.Bytes()
		return int64(bytes.IndexByte(rest, 0) + 1), err
	}}
	for notice := range delimiters.Notices(block) {
		require.NoError(t, notice.Err)
		line, err := notice.Data.Bytes()
		require.NoError(t, err)
		hashes = append(hashes, lengthAndHash(line))
	}
	return hashes
}
