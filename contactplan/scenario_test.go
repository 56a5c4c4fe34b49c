// SPDX-License-Identifier: GPL-3.0-or-later

package contactplan

import (
	"encoding/csv"
	"encoding/json"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

// Each of the CCSDS reference scenarios' plans is compared with a reading that knows only their layout.
func TestReferenceScenariosLoadUnchanged(t *testing.T) {
	paths := peerPlans(t, "../../scenarios/*/*_contacts.csv")
	require.Len(t, paths, 6)
	for _, path := range paths {
		p, err := Load(path, Options{Epoch: epoch})
		require.NoError(t, err)
		want := scenarioPlan(t, path)
		assert.Len(t, p.Warnings, len(want.Warnings), path)
		assert.Equal(t, slices.Sorted(strings.SplitSeq(brief(want), ", ")), slices.Sorted(strings.SplitSeq(brief(p), ", ")), path)
	}
}

func scenarioPlan(t *testing.T, path string) *Plan {
	numbers := scenarioNodes(t, filepath.Join(filepath.Dir(path), "nodes.json"))
	text, err := os.ReadFile(path)
	require.NoError(t, err)
	rows, err := csv.NewReader(strings.NewReader(string(text))).ReadAll()
	require.NoError(t, err)
	seconds := func(s string) time.Duration {
		d, err := time.ParseDuration(s + "s")
		require.NoError(t, err)
		return d
	}
	var p Plan
	for _, row := range rows[1:] {
		if row[2] == row[3] {
			p.Warnings = append(p.Warnings, Warning{Message: "no length"})
			continue
		}
		c := Contact{From: numbers[row[0]], To: numbers[row[1]], Start: epoch.Add(seconds(row[2]))}
		if row[3] != "-1" {
			c.End = epoch.Add(seconds(row[3]))
		}
		c.BitsPerSecond, err = strconv.ParseInt(row[4], 10, 64)
		require.NoError(t, err)
		p.Contacts, p.Ranges = append(p.Contacts, c), append(p.Ranges, Range{c.From, c.To, c.Start, c.End, seconds(row[5])})
	}
	return &p
}

func scenarioNodes(t *testing.T, path string) map[string]uint64 {
	text, err := os.ReadFile(path)
	require.NoError(t, err)
	var nodes []map[string]string
	require.NoError(t, json.Unmarshal(text, &nodes))
	numbers := map[string]uint64{}
	for _, node := range nodes {
		var n uint64
		_, err := fmt.Sscanf(node["node_id"], "ipn:%d.0", &n)
		require.NoError(t, err)
		numbers[node["node_label"]] = n
	}
	return numbers
}
