// SPDX-License-Identifier: GPL-3.0-or-later

package packet_test

import (
	"fmt"
	"log"
	"net"

	"github.com/dtnd-ltp/dtnd-ltp/link"
	"github.com/dtnd-ltp/dtnd-ltp/link/packet"
	"github.com/dtnd-ltp/dtnd-ltp/link/udp"
)

func ExampleWrap() {
	socket, err := udp.Listen("127.0.0.1:0", udp.Options{})
	if err != nil {
		log.Fatal(err)
	}
	// Engine 7 is this socket itself, so the packet can be seen as it arrives.
	if err := socket.SetPeer(7, socket.Addr().String()); err != nil {
		log.Fatal(err)
	}
	l := packet.Wrap(socket)
	l.SetPeer(7, packet.Encapsulation())
	if err := l.Send([]link.Train{{Peer: 7, Bytes: []byte{0x0d, 1, 2, 0}}}); err != nil {
		log.Fatal(err)
	}
	datagrams, err := socket.Receive()
	fmt.Printf("% x, %v, %v\n", datagrams[0].Bytes, err, l.Close())
	// Output: e5 06 0d 01 02 00, <nil>, <nil>
}

func ExampleNewStream() {
	near, far := net.Pipe()
	l, err := packet.NewStream(near, packet.StreamOptions{Peer: 7, Framing: packet.Encapsulation()})
	if err != nil {
		log.Fatal(err)
	}
	go func() { _, _ = far.Write([]byte("\xe0\xe0\xe5\x0ba segment")) }() // two idle packets first
	trains, err := l.Receive()
	fmt.Printf("%s from engine %d, %v, %v\n", trains[0].Bytes, trains[0].Peer, err, l.Close())
	// Output: a segment from engine 7, <nil>, <nil>
}
