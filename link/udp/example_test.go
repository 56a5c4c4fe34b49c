// SPDX-License-Identifier: GPL-3.0-or-later

package udp_test

import (
	"fmt"
	"log"

	"github.com/dtnd-ltp/dtnd-ltp/link"
	"github.com/dtnd-ltp/dtnd-ltp/link/udp"
)

func Example() {
	l, err := udp.Listen("127.0.0.1:0", udp.Options{})
	if err != nil {
		log.Fatal(err)
	}
	// Engine 7 is this link itself.
	if err := l.SetPeer(7, l.Addr().String()); err != nil {
		log.Fatal(err)
	}
	if err := l.Send([]link.Train{{Peer: 7, Bytes: []byte("a segment")}}); err != nil {
		log.Fatal(err)
	}
	trains, err := l.Receive()
	if err != nil {
		log.Fatal(err)
	}
	fmt.Printf("%s from engine %d\n", trains[0].Bytes, trains[0].Peer)
	if err := l.Close(); err != nil {
		log.Fatal(err)
	}
	// Output: a segment from engine 7
}
