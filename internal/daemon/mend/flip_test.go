// SPDX-License-Identifier: GPL-3.0-or-later

package mend_test

import (
	"bytes"
	"flag"
	"fmt"
	"math/rand/v2"
	"os"
	"path/filepath"
	"strconv"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/dtnd-ltp/dtnd-ltp/internal/daemon/mend"
	"github.com/dtnd-ltp/dtnd-ltp/internal/store"
)

const defaultFlips = 200

var flips = flag.Int("flips", defaultFlips, "how many seeded bits to flip, each in a copy of one store")

// flip changes one bit, most often in the structure at the start of a page of the index.
func (p *pair) flip(random *rand.Rand) (name, where string) {
	files, target := p.dataFiles(), random.IntN(100)
	switch name = "index.db"; {
	case target < 1:
		name = "FORMAT"
	case target < 12:
		name = files[random.IntN(len(files))]
	}
	p.edit(name, func(b []byte) []byte {
		at, bit := random.IntN(len(bytes.TrimRight(b, "\x00"))), random.IntN(8)
		if size := os.Getpagesize(); name == "index.db" && target < 75 {
			at = at/size*size + random.IntN(16<<random.IntN(7))
		}
		for name != "index.db" && b[at] == 0 { // most of a small store's data is padding
			at = random.IntN(len(b))
		}
		b[at] ^= 1 << bit
		where = fmt.Sprintf("bit %d at %d of %s", bit, at, name)
		return b
	})
	return name, where
}

func TestNodeWithAFlippedBitRunsRightOrRefuses(t *testing.T) {
	original, labels := busy(t)
	sound, _ := original.check()
	outcomes, count := map[string]int{}, *flips
	if testing.Short() {
		count /= 10
	}
	for seed := range count {
		t.Run(strconv.Itoa(seed), func(t *testing.T) {
			p := original.copyTo(t)
			name, where := p.flip(rand.New(rand.NewPCG(uint64(seed), 19)))
			defer func() {
				if t.Failed() {
					t.Log(where)
				}
			}()
			// Most bits are in no use. The short run takes a check's word for most of those.
			if found, _ := p.check(); found == sound && count <= defaultFlips && seed%8 > 0 && p.refusal() == nil {
				outcomes["checked as sound"]++
				return
			}
			outcomes[p.outlive(name, labels)]++
		})
	}
	t.Log(outcomes)
	assert.Greater(t, outcomes["refused, and repaired whole"], count/10)
}

// outlive requires that each bundle arrives once unless a check has named it as lost, and that no finished one is back.
func (p *pair) outlive(damaged string, labels []string) (outcome string) {
	t := p.t
	refusal := p.refusal()
	if refusal != nil && strings.Contains(refusal.Error(), "delete its damaged FORMAT file") {
		require.NoError(t, os.Remove(filepath.Join(p.dir, "FORMAT")))
	}
	summary, findings := p.check()
	if refusal != nil {
		require.ErrorContains(t, refusal, "run: dtnd-ltp store repair ")
		require.NotZero(t, summary.Findings)
		p.repair(mend.Drop)
	}
	arrived := p.finish()
	lost := without(labels, arrived)
	require.ElementsMatch(t, without(labels, lost), arrived, findings)
	for _, label := range lost {
		require.Regexp(t, "(lost|unsure): +bundle "+p.ids[label]+" |lost: +a bundle of", findings)
	}
	switch {
	case damaged == "index.db" && refusal == nil:
		require.Empty(t, lost)
		return "ran whole"
	case refusal == nil && len(lost) > 0:
		return "ran without a bundle whose data was hit"
	case refusal == nil:
		return "ran whole"
	case len(lost) > 0:
		return "refused, and repaired with unsure bundles"
	}
	return "refused, and repaired whole"
}

// refusal opens the store and closes it again, which writes nothing.
func (p *pair) refusal() error {
	s, err := store.Open(p.dir)
	if err == nil {
		require.NoError(p.t, s.Close())
	}
	return err
}
