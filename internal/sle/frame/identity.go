// SPDX-License-Identifier: GPL-3.0-or-later

package frame

import (
	"errors"
	"fmt"
)

// ErrOtherChannel marks a frame of another channel of the same spacecraft, which is no fault.
var ErrOtherChannel = errors.New("frame is of another channel")

// ForeignError marks a frame of another spacecraft or format. It can be compared.
type ForeignError struct {
	key, got, want string
}

func (e ForeignError) Error() string {
	return fmt.Sprintf("frame has %s, but %s is %s", e.got, e.key, e.want)
}

func otherSpacecraft(table string, got, want int) error {
	return ForeignError{table + ".spacecraft_id", fmt.Sprint("spacecraft ID ", got), fmt.Sprint(want)}
}

// spacecraftID returns a direction's own ID, or else the one that both share.
// SANA assigns the IDs of each frame version apart, so the two may differ.
func spacecraftID(own *int, shared int) int {
	if own != nil {
		return *own
	}
	return shared
}

func checkSpacecraftID(table string, own *int, shared, most int) error {
	if own != nil {
		return within(table+".spacecraft_id", *own, 0, most)
	}
	if err := within("spacecraft_id", shared, 0, most); err != nil {
		return fmt.Errorf("%w; if the %s has another ID, set %[2]s.spacecraft_id", err, table)
	}
	return nil
}
