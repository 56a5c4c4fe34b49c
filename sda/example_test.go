// SPDX-License-Identifier: GPL-3.0-or-later

package sda_test

import (
	"bytes"
	"fmt"
	"log"
	"time"

	"github.com/dtnd-ltp/dtnd-ltp/engine"
	"github.com/dtnd-ltp/dtnd-ltp/sda"
)

// Three lines of text share a block, and come out of it again.
func Example() {
	const service = 135
	now := time.Now()

	sender := sda.Aggregator{Peer: 2, Settings: sda.Settings{Size: 1000, Time: time.Second}}
	for _, line := range []string{"one\n", "two\n", "three\n"} {
		if err := sender.Add(now, sda.Unit{Service: service, Data: engine.NewData([]byte(line))}); err != nil {
			log.Fatal(err)
		}
	}
	block, _ := sender.Block(sender.Deadline())
	fmt.Println(block.Units, "units in", block.Data.Len(), "bytes")

	receiver := sda.Delimiters{service: func(data engine.Data) (int64, error) {
		rest, err := data.Bytes()
		return int64(bytes.IndexByte(rest, '\n') + 1), err
	}}
	for notice := range receiver.Notices(engine.Indication{Kind: engine.RedPartReceived, Service: block.Service, Data: block.Data}) {
		line, _ := notice.Data.Bytes() // only a store can fail
		fmt.Printf("%d: %s", notice.Service, line)
	}
	// Output:
	// 3 units in 20 bytes
	// 135: one
	// 135: two
	// 135: three
}
