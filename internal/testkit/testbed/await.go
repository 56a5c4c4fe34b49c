// SPDX-License-Identifier: GPL-3.0-or-later

package testbed

import (
	"strings"
	"testing"
	"time"
)

// Await returns once the process has written some text.
func (p *Process) Await(t testing.TB, text string) {
	t.Helper()
	for deadline := time.After(Patience); !strings.Contains(p.Output(), text); {
		select {
		case <-p.Exited():
			if !strings.Contains(p.Output(), text) {
				t.Fatalf("%s ended before it wrote %q", p.Path, text)
			}
		case <-deadline:
			t.Fatalf("%s did not write %q", p.Path, text)
		case <-time.After(50 * time.Millisecond):
		}
	}
}
