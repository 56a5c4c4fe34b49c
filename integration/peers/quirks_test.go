// SPDX-License-Identifier: GPL-3.0-or-later

package peers

import (
	"encoding/binary"
	"hash/crc32"
	"net"
	"slices"
	"testing"
	"time"

	"github.com/dtn7/cboring"
	"github.com/stretchr/testify/require"

	"github.com/dtnd-ltp/dtnd-ltp/engine/segment"
	"github.com/dtnd-ltp/dtnd-ltp/internal/base/cborhead"
	"github.com/dtnd-ltp/dtnd-ltp/internal/bundle"
	"github.com/dtnd-ltp/dtnd-ltp/internal/lab/emulator"
)

func num(n uint64) []byte { return cborhead.Append(nil, cboring.UInt, n) }

func str(major cboring.MajorType, s []byte) []byte {
	return append(cborhead.Append(nil, major, uint64(len(s))), s...)
}

func array(items ...[]byte) []byte {
	return append(cborhead.Append(nil, cboring.Array, uint64(len(items))), slices.Concat(items...)...)
}

func ipn(numbers ...uint64) []byte { return array(num(2), array(each(numbers, num)...)) }

// checked returns a block with its CRC-32C.
func checked(items ...[]byte) []byte {
	b := array(append(items, str(cboring.ByteString, make([]byte, 4)))...)
	binary.BigEndian.PutUint32(b[len(b)-4:], crc32.Checksum(b, crc32.MakeTable(crc32.Castagnoli)))
	return b
}

func block(kind, number, flags uint64, data []byte) []byte {
	return checked(num(kind), num(number), num(flags), num(2), str(cboring.ByteString, data))
}

// oddity is a sound bundle that some peer drops as it stands. All its blocks have CRCs.
type oddity struct {
	name         string
	source       []byte // ipn:3.1 if nil
	blocks       []byte
	payloadFlags uint64
	fragment     bool
	// droppedBy lists the products for which it cannot be mended.
	droppedBy []string
	// doubtedFor names one that takes it only if it is configured to, as its example is.
	doubtedFor string
}

const discardIfUnknown = uint64(bundle.DiscardIfUnknown)

var oddities = []oddity{
	{name: "plain"},
	{name: "flagged previous node", blocks: block(6, 2, discardIfUnknown, ipn(3, 0))},
	{name: "flagged age and hop count", blocks: slices.Concat(block(7, 2, discardIfUnknown, num(5)), block(10, 3, discardIfUnknown, array(num(30), num(1))))},
	{name: "flagged payload", payloadFlags: discardIfUnknown},
	{name: "unassigned flag", blocks: block(200, 2, 0x08, []byte("private"))},
	{name: "three elements", source: ipn(0, 3, 1)},
	{name: "allocator", source: ipn(977000, 3, 1)},
	{name: "indefinite array", source: []byte{0x82, 2, 0x9f, 3, 1, 0xff}},
	{name: "dtn source", source: array(num(1), str(cboring.TextString, []byte("//moon/app"))), droppedBy: []string{"hdtn"}, doubtedFor: "ion"},
	{name: "third scheme", source: array(num(65000), num(7)), droppedBy: []string{"ion", "hdtn", "dtnme"}},
	{name: "fragment", fragment: true, droppedBy: []string{"hdtn"}},
}

func (o oddity) encode(sequence uint64, payload []byte) []byte {
	if o.source == nil {
		o.source = ipn(3, 1)
	}
	primary := [][]byte{num(7), num(0), num(2), ipn(2, 1), o.source, ipn(3, 1), array(num(uint64(bundle.TimeOf(time.Now()))), num(sequence)), num(3_600_000)}
	if !o.fragment {
		return slices.Concat([]byte{0x9f}, checked(primary...), o.blocks, block(1, 1, o.payloadFlags, payload), []byte{0xff})
	}
	var both []byte
	primary[1] = num(uint64(bundle.IsFragment))
	for offset, part := range map[int][]byte{0: payload[:9], 9: payload[9:]} {
		fields := append(slices.Clone(primary), num(uint64(offset)), num(uint64(len(payload))))
		both = slices.Concat(both, []byte{0x9f}, checked(fields...), block(1, 1, 0, part), []byte{0xff})
	}
	return both
}

// The peer's application receives every bundle for which our node gives no warning, and each warning has a cause.
func TestQuirks(t *testing.T) {
	t.Parallel()
	for _, product := range products {
		runPair(t, product, toPeer, func(p *pair) {
			p.start(clean, edit{new: "aggregation_size = 0"}, node3("ccsds"))
			conn, err := net.Dial("udp", "127.0.0.1:1113")
			require.NoError(p, err)
			defer func() { require.NoError(p, conn.Close()) }()
			arrived := 0
			// The last shows that those before it, which were dropped, are not merely late.
			for i, o := range append(slices.Clone(oddities), oddities[0]) {
				p.Log(o.name)
				files, before := p.files(1, 100), p.status().Bundles
				s := segment.Segment{
					Type: segment.RedEndOfBlock, Session: segment.SessionID{Originator: 3, Number: uint64(i + 1)},
					Service: 1, CheckpointSerial: 1, Data: o.encode(uint64(i), p.peer.payload(files[0])),
				}
				_, err := conn.Write(s.Append(nil))
				require.NoError(p, err)
				p.await("the peer acknowledges it", func() bool {
					now := p.status().Bundles
					return now.Accepted > before.Accepted && now.Acknowledged == now.Accepted
				})
				dropped := slices.Contains(o.droppedBy, product.name)
				require.Equal(p, dropped || o.doubtedFor == product.name, p.status().Bundles.Doubtful > before.Doubtful)
				if !dropped {
					p.requireSame(files, p.peer.receive(p.T, files))
					arrived++
				}
			}
			if h, ok := p.peer.(*hdtnPeer); ok { // the others' files come in order, so one too many would have been noticed
				require.Equal(p, arrived, h.receiver.Count())
			}
		})
	}
}

// DTNME loses a block in which two segments at one offset differ in length, as a repair and its original could.
func TestDTNMERepairs(t *testing.T) {
	t.Parallel()
	for _, repeat := range []string{"off", "auto"} {
		t.Run(repeat, func(t *testing.T) {
			t.Parallel()
			runPair(t, dtnmeProduct, toPeer, func(p *pair) {
				// Late segments come after their repair.
				p.start(emulator.Conditions{Loss: 0.05, Reorder: 0.3, ReorderDelay: 150 * time.Millisecond, Delay: 10 * time.Millisecond},
					edit{new: "aggregation_size = 0\nrepeat = '" + repeat + "'"})
				p.transfer(p.files(60, 20_000))
				type place struct {
					session segment.SessionID
					offset  uint64
				}
				lengths, copies := map[place]int{}, 0
				for _, s := range p.wire().where(isData) {
					if length, again := lengths[place{s.Session, s.Offset}]; again {
						require.Len(p, s.Data, length, "%v", s.Segment)
						copies++
					}
					lengths[place{s.Session, s.Offset}] = len(s.Data)
				}
				require.Positive(p, copies)
				p.Logf("all 60 bundles arrived, and %d segments came twice", copies)
			})
		})
	}
}
