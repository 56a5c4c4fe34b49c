// SPDX-License-Identifier: GPL-3.0-or-later

package auth_test

import (
	"fmt"
	"log"

	"github.com/dtnd-ltp/dtnd-ltp/engine/auth"
	"github.com/dtnd-ltp/dtnd-ltp/engine/segment"
)

func Example() {
	key, err := auth.NewKey(auth.HMACSHA1, []byte{0x24}, []byte("twenty secret octets"))
	if err != nil {
		log.Fatal(err)
	}
	a, err := auth.New(auth.Policy{Send: []auth.Key{key}, Receive: []auth.Key{key}})
	if err != nil {
		log.Fatal(err)
	}

	sent := segment.Segment{Type: segment.GreenEndOfBlock, Data: []byte("hello")}
	sent.Header, sent.Trailer = a.Extensions()
	encoded := sent.Append(nil)
	if err := a.Sign(encoded); err != nil {
		log.Fatal(err)
	}

	var received segment.Segment
	if _, err := received.Parse(encoded); err != nil {
		log.Fatal(err)
	}
	fmt.Println(a.Verify(encoded, &received))
	received.Data[0] = 'j'
	fmt.Println(a.Verify(encoded, &received))
	// Output:
	// <nil>
	// segment's authentication matches no key
}
