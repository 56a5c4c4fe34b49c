// SPDX-License-Identifier: GPL-3.0-or-later

package setup

import (
	"testing"

	logtest "github.com/sirupsen/logrus/hooks/test"
	"github.com/stretchr/testify/require"
)

func TestWeakKeysAreWarnedOfByCheckAndAtTheStart(t *testing.T) {
	c, _ := loadText(t, twoNodes+"[peer.auth]\nkey_file = 'key'\nextra = [{ suite = 'null', direction = 'receive' }]\n"+
		"[ltp]\nlisten = '127.0.0.1:0'\n[store]\nmemory = true")
	warnings, err := c.Check()
	require.NoError(t, err)
	require.Len(t, warnings, 2)
	require.Contains(t, warnings[0], "peer ipn:2.0: the 9-byte hmac-sha1-80 key is short")
	require.Contains(t, warnings[1], "anyone can forge")

	log, hook := logtest.NewNullLogger()
	c.Logger = log
	h, _, err := Open(c)
	require.NoError(t, err)
	require.NoError(t, h.Close())
	var logged []string
	for _, entry := range hook.AllEntries() {
		logged = append(logged, entry.Message)
	}
	require.Subset(t, logged, warnings)
}
