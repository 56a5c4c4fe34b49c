// SPDX-License-Identifier: GPL-3.0-or-later

package daemon

import (
	"fmt"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

func TestTheAgentsServices(t *testing.T) {
	dir := folder(t)
	for text, want := range map[string]string{
		self: "{[] false}",
		self + "[agent]\necho = [128, 7, 7]\nstatus_reports = true":     "{[ipn:1.7 ipn:1.128] true}",
		"node_id = 'dtn://rover/'\nltp.engine_id = 1\nagent.echo = [7]": "{[dtn://rover/7] false}",
	} {
		c, err := load(t, dir, text)
		require.NoError(t, err)
		assert.Equal(t, want, fmt.Sprint(c.services()))
	}
	refused(t, dir, self+"[agent]\necho = [7, 0]", "service 0")
	for _, key := range []string{"echo = [7]", "status_reports = true"} {
		refused(t, dir, self+"[dtn7]\nquicl = ':35037'\n[agent]\n"+key, "dtnd is the agent")
	}
}
