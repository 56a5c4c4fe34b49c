// SPDX-License-Identifier: GPL-3.0-or-later

package link_test

import (
	"fmt"

	"github.com/dtnd-ltp/dtnd-ltp/link"
)

func ExampleTrain_Segments() {
	train := link.Train{Peer: 2, Bytes: []byte("aaaabbbbcc"), SegmentSize: 4}
	for segment := range train.Segments() {
		fmt.Println(string(segment))
	}
	// Output:
	// aaaa
	// bbbb
	// cc
}
