// SPDX-License-Identifier: GPL-3.0-or-later

package setup

import (
	"os"
	"path/filepath"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

func TestBadCodingKeysAreNamed(t *testing.T) {
	for keys, want := range map[string]string{
		"coding = 'on'":                       `coding: "on" is not one of "auto", "off"`,
		"coding_loss = 5":                     `coding_loss: .*write "5%"`,
		"coding_loss = '100%'":                "coding_loss: must be a share below 100%",
		"coding_loss = 0":                     "coding_loss: must be above zero",
		"coding_loss = -0.1":                  "coding_loss: .*negative",
		"one_way = 'perhaps'":                 "one_way: .*true or false",
		"one_way = true\nprofile = 'hdtn'":    "one_way: .*drops green data",
		"segment_size = 120\ncoding = 'auto'": "segment_size: .*no room for coding",
	} {
		path := filepath.Join(t.TempDir(), "node.toml")
		require.NoError(t, os.WriteFile(path, []byte(twoNodes+keys), 0o600))
		_, err := Load(path)
		if assert.Error(t, err, keys) {
			assert.Regexp(t, `node\.toml:5.*`+want, err.Error())
		}
	}
}

func TestDoubtfulCodingKeysAreWarnedOf(t *testing.T) {
	for keys, want := range map[string]string{
		"coding = 'auto'\nprofile = 'ion'":                    "left off",
		"coding_loss = '5%'":                                  "no effect without coding",
		"one_way = true":                                      "each lost segment loses a bundle",
		"one_way = true\nprofile = 'ion'":                     "not known to reach",
		"one_way = true\ncoding = 'auto'\nrate = 'unlimited'": "nothing slows",
		"one_way = true\ncoding = 'off'\nrepeat = 'auto'":     "repeat has no effect",
	} {
		warnings := resolvedPeerOf(t, keys).warnings
		require.Len(t, warnings, 1, keys)
		assert.Contains(t, warnings[0], want)
	}
	p := resolvedPeerOf(t, "one_way = true\ncoding = 'auto'\ncoding_loss = '5%'")
	assert.Empty(t, p.warnings)
	assert.True(t, p.OneWay && p.Coding && p.CodingLoss == 0.05)
}
