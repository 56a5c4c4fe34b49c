// SPDX-License-Identifier: GPL-3.0-or-later

package bundle

import (
	"crypto/sha256"
	"encoding/hex"
	"os"
	"path/filepath"
	"strconv"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/dtnd-ltp/dtnd-ltp/internal/base/rope"
)

func TestBundlesOfDTN7(t *testing.T) {
	root := os.Getenv("DTND_LTP_INTEROP_DATA")
	if root == "" {
		t.Skip("DTND_LTP_INTEROP_DATA does not name a folder of other implementations' data")
	}
	notes, err := os.ReadFile(filepath.Join(root, "dtn7", "notes.tsv"))
	require.NoError(t, err)
	rows := strings.Split(strings.TrimSpace(string(notes)), "\n")[1:]
	require.NotEmpty(t, rows)
	for _, row := range rows {
		note := strings.Split(row, "\t")
		t.Run(note[0], func(t *testing.T) {
			raw, err := os.ReadFile(filepath.Join(root, "dtn7", note[0]))
			require.NoError(t, err)
			length, err := Length(rope.Join(rope.Of(raw), rope.Of(raw)))
			require.NoError(t, err)
			assert.Equal(t, note[7], strconv.FormatInt(length, 10))

			var b Bundle
			require.NoError(t, b.Parse(rope.Of(raw)))
			require.NoError(t, b.Verify())
			previous, _ := b.PreviousNode()
			assert.Equal(t, note[1:4], []string{previous.String(), b.Source.String(), b.Destination.String()})
			lifetime, err := time.ParseDuration(note[4])
			require.NoError(t, err)
			assert.Equal(t, lifetime, b.Lifetime.Duration())
			hash := sha256.New()
			_, err = b.Payload().WriteTo(hash)
			require.NoError(t, err)
			assert.Equal(t, note[6], hex.EncodeToString(hash.Sum(nil)))

			e := newEncoder()
			e.primary(&b.Primary)
			assert.Equal(t, raw[1:b.primary.end], e.out, "both encode a primary block alike")
		})
	}
}
