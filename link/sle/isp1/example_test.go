// SPDX-License-Identifier: GPL-3.0-or-later

package isp1_test

import (
	"context"
	"fmt"
	"log"
	"time"

	"github.com/dtnd-ltp/dtnd-ltp/link/sle/isp1"
)

func Example() {
	listener, err := isp1.Listen("127.0.0.1:0", isp1.Config{})
	check(err)
	user, err := isp1.Dial(context.Background(), isp1.Config{Heartbeat: 30 * time.Second}, listener.Addr().String())
	check(err)
	provider, err := listener.Accept()
	check(err)
	check(listener.Close())

	check(user.Send([]byte("an encoded PDU")))
	pdu, err := provider.Receive()
	check(err)
	fmt.Printf("%s\n", pdu)

	provider.Release()
	user.Release()
	<-provider.Done()
	// Output: an encoded PDU
}

func ExampleAuthenticator() {
	centre := isp1.Identity{Name: "MCC", Password: isp1.Password("first secret")}
	station := isp1.Identity{Name: "STATION", Password: isp1.Password("second secret")}
	user := isp1.Authenticator{Local: centre, Peer: station}
	provider := isp1.Authenticator{Local: station, Peer: centre}

	now := time.Now()
	credentials := user.Credentials(true, now)
	fmt.Println(provider.Verify(true, credentials, now))
	fmt.Println(provider.Verify(true, credentials, now.Add(time.Hour)))
	// Output:
	// <nil>
	// credentials are 1h0m0s off this clock, and the window is 3m0s
}

func check(err error) {
	if err != nil {
		log.Fatal(err)
	}
}
