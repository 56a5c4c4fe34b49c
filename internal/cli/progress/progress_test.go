// SPDX-License-Identifier: GPL-3.0-or-later

package progress

import (
	"os"
	"path/filepath"
	"testing"
	"testing/synctest"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

func TestNothingIsDrawnInAFile(t *testing.T) {
	f, err := os.Create(filepath.Join(t.TempDir(), "log"))
	require.NoError(t, err)
	synctest.Test(t, func(t *testing.T) {
		line := Start(f, func() string { return "progress" })
		time.Sleep(10 * redrawEvery)
		line.Above(func() { _, err = f.WriteString("result\n") })
		line.Stop()
		require.NoError(t, err)
	})
	require.NoError(t, f.Close())
	written, err := os.ReadFile(f.Name())
	require.NoError(t, err)
	assert.Equal(t, "result\n", string(written))
}

func TestBar(t *testing.T) {
	for share, want := range map[float64]string{-1: "[....]", 0.5: "[##..]", 0.99: "[###.]", 2: "[####]"} {
		assert.Equal(t, want, Bar(share, 4))
	}
}
