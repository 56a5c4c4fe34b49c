// SPDX-License-Identifier: GPL-3.0-or-later

package daemon

import (
	"testing"

	"github.com/stretchr/testify/assert"
)

func TestReloadWarnsAndSaysWhenTheEpochMoves(t *testing.T) {
	t.Parallel()
	const plan = "a contact +0 +9000 1 2 1000\na contact +0 +9000 2 1 1000\n"
	earth, _ := newPair(t, "127.0.0.1")
	earth.Write(t, "plan", plan)
	earth.start(settings{ltp: "contact_plan = 'plan'"})

	earth.Write(t, "plan", "# week 1\n"+plan)
	warnings := earth.try("reload").stderr
	assert.Contains(t, warnings, "warning: 1 -> 2 has no range")
	assert.NotContains(t, warnings, "epoch")

	earth.Write(t, "plan", plan+"a range +0 +9000 1 2 1")
	assert.Regexp(t, `^warning: .*plan: the epoch moves from \S+ to \S+, .*ltp.plan_epoch = \S+\n$`, earth.try("reload").stderr)
}
