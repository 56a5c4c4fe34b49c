// SPDX-License-Identifier: GPL-3.0-or-later

package tomlfile

import (
	"math"
	"net/netip"
	"os"
	"path/filepath"
	"reflect"
	"strconv"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/dtnd-ltp/dtnd-ltp/internal/input/textfile"
	"github.com/dtnd-ltp/dtnd-ltp/internal/input/units"
)

type limits struct {
	Retries uint8 `toml:"retries"`
	Offset  int16 `toml:"offset"`
}

type auth struct {
	KeyFile string `toml:"key_file" unit:"path"`
	Service struct {
		Port uint16 `toml:"port"`
	} `toml:"service"`
}

type peer struct {
	limits
	ID      uint64         `toml:"id"`
	Address netip.AddrPort `toml:"address"`
	Rate    int64          `toml:"rate" unit:"rate"`
	Segment *int           `toml:"segment_size" unit:"size"`
	Margin  *time.Duration `toml:"margin"`
	Loss    float64        `toml:"loss" unit:"fraction"`
	Routes  []string       `toml:"routes"`
	Auth    *auth          `toml:"auth"`
}

type config struct {
	Name   string     `toml:"name"`
	Memory bool       `toml:"memory"`
	Epoch  time.Time  `toml:"epoch"`
	Limit  units.Size `toml:"limit"`
	Hidden string     `toml:"-"`
	Peers  []peer     `toml:"peer"`
}

const sample = `MEMORY = true # [[peer]]
epoch = 2030-01-01T00:00:00
limit = "1 kB"

[[Peer]]
id = "18446744073709551615"
routes = [
  "a", # ]
  """b
[[peer]]""",
]

[[Peer]]
Address = "127.0.0.1:1113"
rate = "2 Mbit/s"
segment_size = 1400
margin = "2 s"
loss = "10%"
retries = 3

[Peer.auth]
"key_file" = 'k.key'
service = { port = 7 }
`

func decode(text string, opts Options) (config, error) {
	var c config
	f, err := Parse("f.toml", []byte(text))
	if err == nil {
		err = f.Decode(&c, opts)
	}
	return c, err
}

func TestDecode(t *testing.T) {
	dir := t.TempDir()
	path := filepath.Join(dir, "f.toml")
	require.NoError(t, os.WriteFile(path, []byte("\ufeff"+strings.ReplaceAll(sample, "\n", "\r\n")), 0o600))
	f, err := Load(path)
	require.NoError(t, err)

	got := config{Name: "kept", Peers: []peer{{Rate: 5}}}
	require.NoError(t, f.Decode(&got, Options{}))

	wantAuth := &auth{KeyFile: filepath.Join(dir, "k.key")}
	wantAuth.Service.Port = 7
	assert.Equal(t, config{
		Name: "kept", Memory: true, Epoch: time.Date(2030, 1, 1, 0, 0, 0, 0, time.UTC), Limit: 1000,
		Peers: []peer{{ID: math.MaxUint64, Rate: 5, Routes: []string{"a", "b\n[[peer]]"}}, {
			limits: limits{Retries: 3}, Address: netip.MustParseAddrPort("127.0.0.1:1113"), Rate: 2e6,
			Segment: new(1400), Margin: new(2 * time.Second), Loss: 0.1, Auth: wantAuth,
		}},
	}, got)
}

func TestErrorsHaveTheirLine(t *testing.T) {
	for text, want := range map[string]string{
		"\nnaem = 'x'":                                    `2: unknown key "naem"; did you mean "name"?`,
		"hidden = 'x'":                                    `1: unknown key "hidden"; the keys here are epoch, limit, memory, name, peer`,
		"rate = '1bps'":                                   `1: unknown key "rate"; it belongs in [[peer]]`,
		"[[peer]]\nepoch = 1":                             `2: unknown key "epoch" in [peer]; it belongs at the top, before the first table`,
		"[[peer]]\n[peer.auth]\nport = 1":                 `3: unknown key "port" in [peer.auth]; it belongs in [peer.auth.service]`,
		"[[peer]]\n[peer.auth]\n[peer.auth]":              `3: Key 'peer.auth' has already been defined. A table starts only once`,
		"name = 'a'\nNAME = 'b'":                          `2: name is spelled both "name" and "NAME"`,
		"name = 'a'\nname = 'b'":                          `2: Key 'name' has already been defined`,
		"name = 1":                                        `1: name: expected text in quotes, not 1`,
		"name = 'caf\xe9'":                                `1: name: the value has letters in an unknown encoding`,
		"memory = 'yes'":                                  `1: memory: expected true or false, not "yes"`,
		"\nname = \nmemory = true":                        `2: expected value`,
		"epoch = 10:00:00":                                `1: epoch: "10:00:00" is not a time`,
		"[peer]\nid = 1":                                  `1: peer is a list of tables; start each with [[peer]]`,
		"[[peer]]\n[[peer]]\nrate = 1000\n[[peer]]":       `3: peer.rate: "1000" is not a rate: it has no unit`,
		"[[peer]]\nmargin = 2\n[[peer]]\nmargin = '2s'":   `2: peer.margin: "2" is not a duration`,
		"[[peer]]\nretries = 256":                         `2: peer.retries: 256 is out of range (0 to 255)`,
		"[[peer]]\noffset = -40000":                       `2: peer.offset: -40000 is out of range (-32768 to 32767)`,
		"[[peer]]\nid = 1.5":                              `2: peer.id: "1.5" is not a whole number`,
		"[[peer]]\nroutes = [\n'a',\n2]":                  `4: peer.routes: expected text`,
		"[[peer]]\n[peer.auth]\n[[peer]]\n[peer.oauth]":   `4: unknown key "oauth" in [peer]; did you mean "auth"?`,
		"[[peer]]\n[[peer]]\nauth.service = { prot = 1 }": `3: unknown key "prot" in [peer.auth.service]; did you mean "port"?`,
		"peer = [\n{id = 1},\n{id = -1}]":                 `3: peer.id: -1 is out of range`,
		"\na = " + strings.Repeat("[", 1000):              `2: tables or arrays are nested`,
	} {
		_, err := decode(text, Options{})
		assert.ErrorContains(t, err, "f.toml:"+want)
	}
}

func TestMissingQuotesGetTheFix(t *testing.T) {
	_, err := decode("[[peer]]\nrate = 2Mbit/s # fast", Options{})
	assert.Regexp(t, `^f.toml:2: .*; write rate = "2Mbit/s"$`, err)
	_, err = decode("memory = True", Options{})
	assert.Regexp(t, `^f.toml:1: .*; write memory = true$`, err)
}

func TestOptionsPassOverKeys(t *testing.T) {
	const text = "other = 1\n[[peer]]\nid = 2\n[peer.SLE]\nx = 1\n"
	c, err := decode(text, Options{Skip: []string{"other", "peer.sle"}})
	require.NoError(t, err)
	assert.EqualValues(t, 2, c.Peers[0].ID)

	_, err = decode(text, Options{StrictIn: []string{"peer.auth"}})
	require.NoError(t, err)
	_, err = decode(text, Options{StrictIn: []string{"peer"}})
	require.ErrorContains(t, err, `f.toml:4: unknown key "SLE"`)
	_, err = decode("[[peer]]\n[peer.sel]", Options{Skip: []string{"peer.sle"}})
	require.ErrorContains(t, err, `did you mean "sle"?`)
}

func TestHasAndErrorf(t *testing.T) {
	f, err := Parse("f.toml", []byte(sample))
	require.NoError(t, err)
	assert.True(t, f.Has("peer", "1", "address"))
	assert.False(t, f.Has("peer", "0", "address"))
	assert.False(t, f.Has("peer", "2"))
	for path, want := range map[string]string{
		"peer 1 address": "f.toml:14: bad", "peer 0 address": "f.toml:5: bad",
		"peer 1 auth service port": "f.toml:23: bad", "name": "f.toml: bad",
	} {
		assert.EqualError(t, f.Errorf(strings.Fields(path), "%s", "bad"), want)
	}
}

func FuzzDecode(f *testing.F) {
	f.Add(sample)
	f.Add("peer = [{id = 1, auth.service = {port = 2}}]\n[a.'b.c'.\"\\u0064\"]\ne = '''x''''\nf = 1979-05-27 07:32:00Z")
	f.Fuzz(func(t *testing.T, text string) {
		file, err := Parse("f.toml", []byte(text))
		if err == nil {
			requirePlaces(t, file, nil, file.values)
			err = file.Decode(new(config), Options{})
		}
		if err != nil {
			require.ErrorAs(t, err, new(*textfile.Error))
		}
	})
}

// requirePlaces checks that the scanner found every value that the parser did.
func requirePlaces(t *testing.T, f *File, path []string, value any) {
	require.True(t, f.Has(path...), "%q", path)
	if values, ok := value.(table); ok {
		for key, v := range values {
			requirePlaces(t, f, append(path, key), v)
		}
	} else if list := reflect.ValueOf(value); list.Kind() == reflect.Slice {
		for i := range list.Len() {
			requirePlaces(t, f, append(path, strconv.Itoa(i)), list.Index(i).Interface())
		}
	}
}
