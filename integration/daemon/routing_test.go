// SPDX-License-Identifier: GPL-3.0-or-later

package daemon

import (
	"fmt"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

func TestWhatWasQueuedArrivesOnceAWrongEngineIDIsCorrected(t *testing.T) {
	t.Parallel()
	earth, moon := startPair(t, settings{})
	earth.run("cue", "--peer", "2", "down")
	content := earth.send(moon, 100_000)
	earth.reload(settings{peer: "engine_id = 9\nrate = '8kbit/s'"})
	eventually(t, "a session with the wrong engine", func() bool { return earth.peer().Sending > 0 })
	earth.reload(settings{peer: "max_bundle_size = '40kB'"})
	moon.expect(content)
	assert.EqualValues(t, 1, earth.status().Agent.Fragmented)
}

func TestThePlanRoutesUnlessRoutingIsStatic(t *testing.T) {
	t.Parallel()
	earth, _ := newPair(t, "127.0.0.1")
	earth.Write(t, "plan", "a contact +7200 +9000 1 2 1000\na contact +7200 +9000 2 1 1000\na contact +10800 +12000 2 3 1000\na range +0 +12000 1 2 0\n")
	routing := func(mode string) settings {
		return settings{ltp: "contact_plan = 'plan'", peer: fmt.Sprintf("[agent]\nrouting = '%s'", mode)}
	}
	earth.start(routing("static"))
	path, _ := earth.file(100)
	assert.Contains(t, earth.try("send", "--to", "ipn:3.1", path).stderr, "no route")

	earth.reload(routing("auto"))
	assert.Contains(t, earth.try("send", "--to", "ipn:3.1", "--lifetime", "1h", path).stderr, "but it expires at")
	earth.run("send", "--to", "ipn:3.1", path)
	require.Len(t, earth.status().Agent.Routes, 1)
	assert.Regexp(t, `bundles for ipn:3.0 go through ipn:2.0, and should all arrive in [23]h`, earth.run("status"))

	earth.configure(routing("fastest"))
	assert.Contains(t, earth.try("reload").stderr, `"fastest" is not one of "auto", "plan", "static"`)
}
