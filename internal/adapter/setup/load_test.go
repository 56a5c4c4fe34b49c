// SPDX-License-Identifier: GPL-3.0-or-later

package setup

import (
	"fmt"
	"os"
	"path/filepath"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

const twoNodes = "node_id = 'ipn:1.0'\n[[peer]]\nnode_id = 'ipn:2.0'\naddress = '127.0.0.1'\n"

// loadText loads a configuration beside a key file and a plan.
func loadText(t *testing.T, text string) (c Config, dir string) {
	t.Helper()
	dir = t.TempDir()
	for name, content := range map[string]string{"node.toml": text, "key": "swordfish", "plan": "a contact +0 +60 1 2 1000"} {
		require.NoError(t, os.WriteFile(filepath.Join(dir, name), []byte(content), 0o600))
	}
	c, err := Load(filepath.Join(dir, "node.toml"))
	require.NoError(t, err)
	return c, dir
}

func resolvedPeerOf(t *testing.T, keys string) resolvedPeer {
	t.Helper()
	c, _ := loadText(t, twoNodes+keys)
	r, err := c.resolve()
	require.NoError(t, err)
	return r.peers[0]
}

func TestLoadConfigPassesOverDtndsTables(t *testing.T) {
	c, dir := loadText(t, twoNodes+"[Routing]\nalgorithm = 'epidemic'\n[[Listener]]\ntype = 'QUICL'\n[LTP]\nContact_Plan = 'plan'")
	assert.Equal(t, filepath.Join(dir, "plan"), c.LTP.ContactPlan)
	assert.Equal(t, filepath.Join(dir, "state"), c.Store.Path)
}

func TestZeroInAFileTurnsOff(t *testing.T) {
	p := resolvedPeerOf(t, "aggregation_time = 0\naggregation_size = 0\nreorder_delay = 0\ncheckpoint_every = 0\nearly_retries = 0\n[ltp]\naggregation_time = '1s'")
	assert.Negative(t, p.Aggregation.Time)
	assert.EqualValues(t, 1, p.Aggregation.Size)
	assert.Negative(t, p.ReorderDelay)
	assert.Negative(t, p.CheckpointEvery)
	assert.Negative(t, p.EarlyRetries)
}

func TestIONIsRetriedEarlyOnlyOnRequest(t *testing.T) {
	assert.Negative(t, resolvedPeerOf(t, "profile = 'ion'").EarlyRetries)
	assert.Equal(t, 1, resolvedPeerOf(t, "profile = 'ion'\nearly_retries = 1").EarlyRetries)
	assert.Zero(t, resolvedPeerOf(t, "profile = 'hdtn'").EarlyRetries)
}

func TestPeerStandsBeforeTheDefaults(t *testing.T) {
	p := resolvedPeerOf(t, "margin = '5s'\n[ltp]\nmargin = '1s'\naggregation_time = '3s'")
	assert.Equal(t, 5*time.Second, p.Margin)
	assert.Equal(t, 3*time.Second, p.Aggregation.Time)
}

func TestAuthTableGivesEachDirectionItsKeys(t *testing.T) {
	for keys, want := range map[string]string{
		"":                                      "{[hmac-sha1-80 key] [hmac-sha1-80 key]}",
		"direction = 'Send'":                    "{[hmac-sha1-80 key] []}",
		"key_id = 'a'\nreceive_key_id = '0X0b'": "{[hmac-sha1-80 key 0x61] [hmac-sha1-80 key 0x0b]}",
		"extra = [{ suite = 'null', direction = 'receive' }]": "{[hmac-sha1-80 key] [hmac-sha1-80 key null key]}",
	} {
		assert.Equal(t, want, fmt.Sprint(resolvedPeerOf(t, "[peer.auth]\nkey_file = 'key'\n"+keys).Auth))
	}
}

func TestCheckWarns(t *testing.T) {
	for text, want := range map[string]string{
		"node_id = 'ipn:1.0'":                       "there is no [[peer]]",
		twoNodes + "[ltp]\ncontact_plan = 'plan'":   "range",
		twoNodes + "[ltp]\nplan_epoch = 2030-01-01": "no effect without a contact_plan",
	} {
		c, _ := loadText(t, text)
		warnings, err := c.Check()
		require.NoError(t, err)
		assert.Contains(t, fmt.Sprint(warnings), want)
	}
}
