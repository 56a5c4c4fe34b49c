// SPDX-License-Identifier: GPL-3.0-or-later

package ltp_test

import (
	"fmt"
	"log"

	"github.com/dtnd-ltp/dtnd-ltp/cla/ltp"
)

func ExampleAttach() {
	// In dtnd, this comes from ltp.LoadConfig(os.Args[1]).
	config := ltp.Config{
		NodeID: "ipn:1.1",
		Store:  ltp.Store{Memory: true},
		LTP:    ltp.Settings{Listen: "127.0.0.1:0"},
		Peers:  []ltp.Peer{{NodeID: "ipn:2.0", Address: "127.0.0.1:2113"}},
	}
	// And these are cla.GetManagerSingleton() and bpv7.NewEndpointID.
	dtnd, parseEID := new(manager), newEndpointID

	link, err := ltp.Attach(dtnd, parseEID, config)
	if err != nil {
		log.Fatal(err)
	}
	fmt.Println(dtnd.GetSenders()[0].GetPeerEndpointID().uri)
	if err := link.Close(); err != nil {
		log.Fatal(err)
	}
	// Output: ipn:2.1
}
