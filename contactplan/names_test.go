// SPDX-License-Identifier: GPL-3.0-or-later

package contactplan

import (
	"os"
	"path/filepath"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

const namedSample = "from,to,start,end,bps\nGround,orbiter,0,9,8\n"

var namesSamples = []string{
	`{"ground": 1, "orbiter": "ipn:2.0"}`,
	`{"1": "ground", "2": "orbiter"}`,
	`[{"node_label": "ground", "node_name": "Site", "node_id": "ipn:1.0"}, {"node_label": "orbiter", "node_name": "Site", "node_id": "ipn:2.0"}]`,
	`{"title": "Mars", "nodes": [{"id": 1, "name": "ground"}, {"id": "orbiter", "node_id": "ipn:2.0"}]}`,
	"# Mars\nground 1\n2 orbiter # in orbit\n",
	"name,number,note\n\"ground\",1,dish\norbiter;ipn:2.0\n",
	"ground = 1\norbiter: ipn:2.0\nfar side\t3\nnear side 4\n",
}

// loadBeside loads a plan from a folder that also has a nodes.json, unless that is empty.
func loadBeside(t *testing.T, plan, names string, opts Options) (*Plan, error) {
	dir := t.TempDir()
	require.NoError(t, os.WriteFile(filepath.Join(dir, "plan"), []byte(plan), 0o600))
	if names != "" {
		require.NoError(t, os.WriteFile(filepath.Join(dir, "nodes.json"), []byte(names), 0o600))
	}
	opts.Epoch = epoch
	return Load(filepath.Join(dir, "plan"), opts)
}

func TestNamesFiles(t *testing.T) {
	for _, names := range namesSamples {
		p, err := loadBeside(t, namedSample, names, Options{})
		require.NoError(t, err, names)
		assert.Equal(t, "1>2 0..9 8", brief(p), names)
		assert.Equal(t, map[uint64]string{1: "Ground", 2: "orbiter"}, p.Names)
	}
}

func TestNamesInEveryFormat(t *testing.T) {
	for _, plan := range []string{
		"a contact +0 +9 1 B 1", // B is not a unit here
		"a contact 0 9 n7 B 8 0 0 0\na contact 0 9 B n7 8 100 0 0",
		`[{"source": "b", "dest": "B", "startTime": 0, "endTime": 9, "rateBitsPerSec": 8}]`,
	} {
		p, err := loadBeside(t, plan, `[{"id": "b", "name": "n7", "number": 1}, {"id": "B", "number": 2}]`, Options{})
		require.NoError(t, err, plan)
		assert.Regexp(t, `^1>2 0\.\.9 8($|, 1>2 0\.\.9 0s$)`, brief(p), plan)
	}
}

func TestNamesFileIsChosen(t *testing.T) {
	other := filepath.Join(t.TempDir(), "names.txt")
	_, err := loadBeside(t, ionSample, "", Options{Names: other})
	require.ErrorIs(t, err, os.ErrNotExist, "a file that is asked for must be there")

	require.NoError(t, os.WriteFile(other, []byte("ground 5\norbiter 6"), 0o600))
	p, err := loadBeside(t, namedSample, namesSamples[0], Options{Names: other})
	require.NoError(t, err)
	assert.Equal(t, "5>6 0..9 8", brief(p))
	assert.Contains(t, p.Check(epoch, 0, nil)[0].Message, "Ground (5) -> orbiter (6) has no return contact")

	_, err = loadBeside(t, "a contact +0 +9 1 2 8 kbit/s", "{ another program's", Options{})
	require.NoError(t, err, "a plan of numbers needs no names")
}

func TestNamesThatWillNotDo(t *testing.T) {
	for names, want := range map[string]string{
		"":                           `plan:2: from: "Ground" is not a node number; give names their numbers`,
		`{"ground": 1, "rover": 3}`:  `nodes.json, which has ["ground" "rover"]`,
		"ground 1\nground 3":         `"Ground" is both node 1 and node 3`,
		"ground 1\norbiter":          "nodes.json:2: expected a name and a node number",
		`{"ground": "dtn://earth/"}`: `"ground" has no node number`,
		"[\n" + `{"name": "x"}]`:     "nodes.json:2: the node has no number",
		"{\n,}":                      "nodes.json:2: bad JSON",
		"[]":                         "the file names no node",
	} {
		_, err := loadBeside(t, namedSample, names, Options{})
		assert.ErrorContains(t, err, want, names)
	}
}

func TestNodeNumbers(t *testing.T) {
	const dotted = 977000<<32 | 1
	for s, want := range map[string]uint64{"2": 2, "2.0": 2, "0.2": 2, "ipn:2": 2, "IPN:2.7": 2, "977000.1": dotted, "ipn:977000.1.0": dotted} {
		n, err := new(Plan).Node(s)
		require.NoError(t, err)
		assert.Equal(t, want, n, s)
	}
	for _, s := range []string{"", "1.", "-1", "1.2.3", "4294967296.1", "1.4294967296", "ipn:1.2.3.4", "x"} {
		_, err := new(Plan).Node(s)
		assert.ErrorContains(t, err, "is not a node number", s)
	}
	p := mustParse(t, "a contact +0 +9 977000.1 2 1")
	assert.Equal(t, "4196183048192001>2 0..9 8", brief(p))
	assert.Equal(t, "977000.1 (4196183048192001)", p.Label(dotted))
}
