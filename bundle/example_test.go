// SPDX-License-Identifier: GPL-3.0-or-later

package bundle_test

import (
	"fmt"
	"log"
	"time"

	"github.com/dtnd-ltp/dtnd-ltp/bundle"
)

func Example() {
	encoded, err := bundle.Make("ipn:1.1", "dtn://rover/inbox", []byte("hello"), bundle.Options{Lifetime: time.Hour})
	if err != nil {
		log.Fatal(err)
	}

	b, err := bundle.Parse(encoded)
	if err != nil {
		log.Fatal(err)
	}
	fmt.Printf("%s to %s, for %v: %s\n", b.Source, b.Destination, b.Lifetime, b.Payload)
	// Output: ipn:1.1 to dtn://rover/inbox, for 1h0m0s: hello
}
