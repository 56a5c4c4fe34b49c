// SPDX-License-Identifier: GPL-3.0-or-later

package sle_test

import (
	"fmt"
	"log"

	"github.com/dtnd-ltp/dtnd-ltp/link"
	"github.com/dtnd-ltp/dtnd-ltp/link/sle"
	"github.com/dtnd-ltp/dtnd-ltp/link/sle/isp1"
)

// A link opens even while its station is away, and counts as down until it has
// bound. An engine learns of that through Supervise, and holds its segments back.
func Example() {
	const station = "127.0.0.1:0" // nothing listens at port 0
	l, err := sle.Open(2, sle.Config{
		InitiatorID: "MCC", Password: isp1.Password("first secret"),
		ResponderID: "STATION", ResponderPassword: isp1.Password("second secret"),
		RAF:          sle.Service{Addresses: []string{station}, PortID: "RAF1", ServiceInstance: "sagr=1.spack=P1.rsl-fg=1.raf=onlc1"},
		CLTU:         sle.Service{Addresses: []string{station}, PortID: "CLTU1", ServiceInstance: "sagr=1.spack=P1.fsl-fg=1.cltu=cltu1"},
		SpacecraftID: 42,
		Uplink:       sle.Uplink{FECF: true, Randomize: true},
		Downlink:     sle.Downlink{Format: "aos", FrameLength: 892},
	})
	if err != nil {
		log.Fatal(err)
	}
	fmt.Println(l.Send([]link.Train{{Peer: 2, Bytes: []byte("a segment")}}))
	fmt.Println(l.Close())
	// Output:
	// sle: lost 1 of 1 segments: the forward service is down
	// <nil>
}
