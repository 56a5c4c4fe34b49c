// SPDX-License-Identifier: GPL-3.0-or-later

package setup

import (
	"crypto/sha256"
	"os"
	"path/filepath"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/dtnd-ltp/dtnd-ltp/internal/base/record"
	"github.com/dtnd-ltp/dtnd-ltp/internal/base/rope"
	"github.com/dtnd-ltp/dtnd-ltp/internal/store"
)

func planOf(t *testing.T, text string) planFile {
	path := filepath.Join(t.TempDir(), "plan")
	require.NoError(t, os.WriteFile(path, []byte(text), 0o600))
	p, err := Config{LTP: Settings{ContactPlan: path}}.readPlan()
	require.NoError(t, err)
	return p
}

func TestEpochMovesOnlyWithTheSchedule(t *testing.T) {
	const up, down = "a contact +0 +60 1 2 1000\n", "a contact +0 +60 2 1 1000\n"
	s, err := store.OpenOrMemory(t.TempDir(), false)
	require.NoError(t, err)
	defer func() { require.NoError(t, s.Close()) }()

	// A store may have only the hash of the text.
	first, hash := time.Date(2030, time.January, 1, 0, 0, 0, 5, time.UTC), sha256.Sum256([]byte(up+down))
	var w record.Writer
	w.Bytes(hash[:])
	w.Int(first.UnixNano())
	s.Put([]byte(epochKey), w, rope.Rope{})

	now := first.Add(time.Hour)
	for _, step := range []struct {
		text string
		want time.Time
	}{
		{up + down, first},
		{"# week 1\n" + down + up, first},
		{"from,to,start,end,kbps\n1,2,0,60,8\n2,1,0,60,8", first},
		{up + down + "a range +0 +60 1 2 1", now},
	} {
		require.NoError(t, s.Commit())
		last, err := loadEpoch(s)
		require.NoError(t, err)
		p := planOf(t, step.text)
		e, err := p.epoch(last, now)
		require.NoError(t, err)
		assert.Equal(t, step.want, e.at.UTC(), step.text)
		assert.Equal(t, step.want.Equal(now), p.moved(last.at, e.at) != nil, step.text)
		e.save(s)
	}
	assert.Empty(t, planOf(t, "a contact 2030/01/01-00:00:00 -1 1 2 8").moved(first, now), "dates do not move")
}

func TestPlanKeys(t *testing.T) {
	dir := t.TempDir()
	write := func(name, text string) {
		require.NoError(t, os.WriteFile(filepath.Join(dir, name), []byte(text), 0o600))
	}
	write("plan", "a contact +00 +090 ground orbiter 1000 2\na contact +00 +090 orbiter ground 1000 2")
	write("names", "ground 1\norbiter 2")
	write("node.toml", twoNodes+"[ltp]\ncontact_plan = 'plan'\nplan_names = 'names'\nplan_dialect = 'pycgr'")
	c, err := Load(filepath.Join(dir, "node.toml"))
	require.NoError(t, err)
	warnings, err := c.Check()
	require.NoError(t, err)
	assert.Empty(t, warnings, "both nodes appear, with a light time")

	c.LTP.PlanDialect = "stk"
	_, err = c.Check()
	assert.ErrorContains(t, err, `plan_dialect: "stk" is not a dialect`)
}
