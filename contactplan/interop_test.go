// SPDX-License-Identifier: GPL-3.0-or-later

package contactplan

import (
	"fmt"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strconv"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

func peerPlans(t *testing.T, pattern string) []string {
	dir := os.Getenv("DTND_LTP_INTEROP_DATA")
	if dir == "" {
		t.Skip("set DTND_LTP_INTEROP_DATA to the folder with the peers' plans")
	}
	paths, err := filepath.Glob(filepath.Join(dir, "plans", pattern))
	require.NoError(t, err)
	require.NotEmpty(t, paths)
	return paths
}

func TestHDTNPlansLoad(t *testing.T) {
	for _, path := range peerPlans(t, "hdtn/*.json") {
		p, err := Load(path, Options{Epoch: epoch})
		require.NoError(t, err)
		assert.NotEmpty(t, p.Contacts, path)
		requireNormalised(t, p)
	}
}

func TestIONPlansReadAsIONListsThem(t *testing.T) {
	for _, path := range peerPlans(t, "ion/*rc") {
		t.Run(filepath.Base(path), func(t *testing.T) {
			p, err := Load(path, Options{Epoch: epoch})
			require.NoError(t, err)
			requireNormalised(t, p)
			var contacts, ranges []entry
			for _, c := range p.Contacts {
				e := span(c.From, c.To, c.Start, c.End)
				e.value = int64(uint32(c.BitsPerSecond / 8)) // ION wraps rates
				contacts = append(contacts, e)
			}
			for _, r := range p.Ranges {
				e := span(r.From, r.To, r.Start, r.End)
				e.value = int64(r.LightTime / time.Second)
				ranges = append(ranges, e)
			}
			listing := filepath.Join(filepath.Dir(path), "ion-listing", filepath.Base(path)+".txt")
			compare(t, listed(t, listing, "xmit rate"), contacts)
			compare(t, listed(t, listing, "OWLT"), ranges)
		})
	}
}

// compare allows for the entries that ION skips because they abut another.
func compare(t *testing.T, ion, ours []entry) {
	for _, e := range ion {
		assert.Contains(t, ours, e)
	}
	for _, e := range ours {
		assert.True(t, slices.ContainsFunc(ion, func(o entry) bool {
			return o == e || o.direction == e.direction && (o.end.Equal(e.start) || o.start.Equal(e.end))
		}), "ION does not list %s", fmt.Sprint(e.direction, e.start, e.end, e.value))
	}
}

// listed returns the entries of one kind in ionadmin's listing, without the contacts that carry nothing.
func listed(t *testing.T, path, kind string) []entry {
	text, err := os.ReadFile(path)
	require.NoError(t, err)
	row := regexp.MustCompile(`From +(\S+) to +(\S+) the ` + kind + ` from node (\d+) to node (\d+) is +(\d+)`)
	number := func(s string) uint64 {
		n, err := strconv.ParseUint(s, 10, 64)
		require.NoError(t, err)
		return n
	}
	date := func(s string) time.Time {
		at, err := time.Parse("2006/01/02-15:04:05", s)
		require.NoError(t, err)
		return at
	}
	var entries []entry
	for _, m := range row.FindAllStringSubmatch(string(text), -1) {
		e := span(number(m[3]), number(m[4]), date(m[1]), date(m[2]))
		if e.value = int64(number(m[5])); e.value > 0 || kind == "OWLT" {
			entries = append(entries, e)
		}
	}
	return entries
}
