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

const defaultFlips = 60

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
		count /= 3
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
			outcomes[p.outlive(name, labels, seed%2 == 0)]++
		})
	}
	t.Log(outcomes)
	assert.Greater(t, outcomes["refused, and repaired whole"], count/10)
}

// outlive requires that each bundle arrives once, unless a check has named it and the history has it as lost, and that
// no finished one is back. The store is repaired if it is refused or, by a careful operator, if a check finds anything.
func (p *pair) outlive(damaged string, labels []string, careful bool) (outcome string) {
	t := p.t
	refusal := p.refusal()
	if refusal != nil && strings.Contains(refusal.Error(), "delete its damaged FORMAT file") {
		require.NoError(t, os.Remove(filepath.Join(p.dir, "FORMAT")))
	}
	summary, findings := p.check()
	named := "(lost|unsure)"
	switch {
	case refusal != nil:
		require.ErrorContains(t, refusal, "run: dtnd-ltp store repair ")
		require.NotZero(t, summary.Findings)
		p.repair(mend.Keep)
		outcome = "refused, and repaired"
	case careful && summary.Findings > 0:
		p.repair(mend.Ask)
		outcome = "repaired after a check"
	default:
		outcome, named = "ran", "(lost|rescued)"
	}
	arrived := p.finish()
	lost := without(labels, arrived)
	require.ElementsMatch(t, without(labels, lost), arrived, findings)
	for _, label := range lost {
		require.Regexp(t, named+": +bundle "+p.ids[label]+" ", findings)
		require.Contains(t, p.losses(), p.ids[label])
	}
	if len(lost) == 0 {
		return outcome + " whole"
	}
	require.NotEqual(t, "index.db", damaged, "%v are lost", lost)
	require.Len(t, lost, 1, "no two of these bundles share a chunk")
	return outcome + " without the bundle whose data was hit"
}

// refusal opens the store and closes it again, which writes nothing.
func (p *pair) refusal() error {
	s, err := store.Open(p.dir)
	if err == nil {
		require.NoError(p.t, s.Close())
	}
	return err
}
