// SPDX-License-Identifier: GPL-3.0-or-later

package linkcue_test

import (
	"fmt"
	"time"

	"github.com/dtnd-ltp/dtnd-ltp/engine"
	"github.com/dtnd-ltp/dtnd-ltp/linkcue"
)

// A pass of ten minutes in which we transmit to engine 2, in virtual time.
func ExampleSchedule() {
	noon := time.Date(2030, 1, 1, 12, 0, 0, 0, time.UTC)
	pass := linkcue.Contact{Start: noon.Add(5 * time.Minute), End: noon.Add(15 * time.Minute), Rate: 2_000_000}

	var schedule linkcue.Schedule
	schedule.Set(noon, []uint64{2}, linkcue.Timetable{2: {Outbound: linkcue.Timeline{Contacts: []linkcue.Contact{pass}}}})
	for now := noon; !now.IsZero(); now = schedule.Deadline() {
		for cue := range schedule.Due(now) {
			if cue.Direction == engine.Outbound {
				fmt.Println(now.Format("15:04"), "up:", cue.Up, "rate:", cue.Rate)
			}
		}
	}
	// Output:
	// 12:00 up: false rate: 0
	// 12:05 up: true rate: 2000000
	// 12:15 up: false rate: 0
}
