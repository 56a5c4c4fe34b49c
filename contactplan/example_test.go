// SPDX-License-Identifier: GPL-3.0-or-later

package contactplan_test

import (
	"fmt"
	"log"
	"time"

	"github.com/dtnd-ltp/dtnd-ltp/contactplan"
)

func Example() {
	const ionrc = `
a contact +0 +600 1 2 125000
a range   +0 +600 1 2 240
`
	epoch := time.Date(2030, time.January, 1, 0, 0, 0, 0, time.UTC)
	plan, err := contactplan.Parse("mars.ionrc", []byte(ionrc), contactplan.Options{Epoch: epoch})
	if err != nil {
		log.Fatal(err)
	}
	for _, c := range plan.Contacts {
		fmt.Println(c.From, "to", c.To, "until", c.End.Format(time.TimeOnly), "at", c.BitsPerSecond, "bit/s")
	}
	for _, warning := range plan.Check(epoch, 1, []uint64{2}) {
		fmt.Println(warning)
	}
	// Output:
	// 1 to 2 until 00:10:00 at 1000000 bit/s
	// 1 -> 2 has no return contact 2 -> 1, so nothing sent can be acknowledged
}
