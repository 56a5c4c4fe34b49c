// SPDX-License-Identifier: GPL-3.0-or-later

package units

import "fmt"

// Count prints a number of things whose plural ends in s: "1 bundle", "12 bundles".
func Count(n int, noun string) string {
	if n == 1 {
		return "1 " + noun
	}
	return fmt.Sprintf("%d %ss", n, noun)
}
