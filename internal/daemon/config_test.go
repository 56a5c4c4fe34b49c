// SPDX-License-Identifier: GPL-3.0-or-later

package daemon

import (
	"fmt"
	"os"
	"path/filepath"
	"reflect"
	"regexp"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

const (
	self   = "node_id = 'ipn:1.0'\n"
	moon   = "[[peer]]\nnode_id = 'ipn:2.0'\naddress = '127.0.0.1:2113'\n"
	signed = self + moon + "[peer.auth]\n"
	secret = "swordfish-swordfish"
)

// folder holds the files that the tests' configurations name.
func folder(t testing.TB) string {
	t.Helper()
	dir := t.TempDir()
	for name, content := range map[string]string{
		"secret": secret, "short": secret[:9], "spaced": secret + " " + secret, "empty": "",
		"plan": "a contact +0 +60 1 2 1000\na contact +0 +60 2 1 1000\na range +0 +60 1 2 1\n", "bad-plan": "\na contact +0 soon 1 2 1000\n",
	} {
		require.NoError(t, os.WriteFile(filepath.Join(dir, name), []byte(content), 0o600))
	}
	return dir
}

func load(t testing.TB, dir, text string) (*Config, error) {
	t.Helper()
	path := filepath.Join(dir, "node.toml")
	require.NoError(t, os.WriteFile(path, []byte(text), 0o600))
	return Load(path)
}

// refused checks that an error has a cause, and the line that is marked with "#!" or else the last.
func refused(t *testing.T, dir, text, cause string) {
	t.Helper()
	before, _, _ := strings.Cut(text, "#!")
	_, err := load(t, dir, text)
	if assert.ErrorContains(t, err, cause, text) {
		assert.Regexp(t, fmt.Sprintf(`^\S+node\.toml:%d: `, 1+strings.Count(before, "\n")), err.Error(), text)
		assert.NotContains(t, err.Error(), secret[:9])
	}
}

// key is a key of the file, below the headers that lead to it.
type key struct{ headers, table, name string }

func keysOf(t reflect.Type, above key) (keys []key) {
	for _, field := range reflect.VisibleFields(t) {
		k := key{above.headers, above.table, field.Tag.Get("toml")}
		inner, header := field.Type, "[%s]\n"
		if inner.Kind() == reflect.Slice {
			inner, header = inner.Elem(), "[[%s]]\n"
		} else if inner.Kind() == reflect.Pointer {
			inner = inner.Elem()
		}
		switch table := strings.TrimPrefix(k.table+"."+k.name, "."); {
		case k.name == "" || k.name == "-":
		case inner.Kind() == reflect.Struct && inner != reflect.TypeFor[time.Time]():
			keys = append(keys, keysOf(inner, key{headers: k.headers + fmt.Sprintf(header, table), table: table})...)
		default:
			keys = append(keys, k)
		}
	}
	return keys
}

func allKeys() []key {
	return slices.Concat(
		keysOf(reflect.TypeFor[Config](), key{}),
		keysOf(reflect.TypeFor[sleTable](), key{headers: self + "[[peer]]\nnode_id = 'ipn:2.0'\nlink = 'sle'\n[peer.sle]\n", table: "peer.sle"}),
	)
}

func TestEveryKeyHasItsLineInErrors(t *testing.T) {
	dir := folder(t)
	require.Greater(t, len(allKeys()), 90)
	for _, k := range allKeys() {
		refused(t, dir, k.headers+strings.ToUpper(k.name)+" = { a = 1 }", k.name+": expected")
		refused(t, dir, k.headers+k.name+"x = 1", fmt.Sprintf("did you mean %q?", k.name))
	}
}

func TestEveryKeyIsDocumented(t *testing.T) {
	for _, k := range allKeys() {
		page := "configuration.md"
		if strings.HasPrefix(k.table, "peer.sle") {
			page = "sle.md"
		}
		manual, err := os.ReadFile(filepath.Join("..", "..", "docs", page))
		require.NoError(t, err)
		assert.True(t, regexp.MustCompile("(?m)^\\| [^|]*[`.]"+k.name+"`").Match(manual), "%s has no row for %s in [%s]", page, k.name, k.table)
	}
}

func TestBadValuesAreRefused(t *testing.T) {
	const rest, ltp, bare = self + "[agents.rest]\n", self + "[ltp]\n", self + "[[peer]]\nnode_id = 'ipn:2.0'\n"
	dir := folder(t)
	for text, cause := range map[string]string{
		"node_id = ipn:1.0":          `write node_id = "ipn:1.0"`,
		"node_id =\u00a0'ipn:1.0'":   "no-break space",
		"```toml":                    "Markdown",
		"node_id = ''":               "is required",
		"node_id = 'earth'":          "node_id: ",
		"node_id = 'ipn:0.0'":        "names no node",
		"node_id = 'dtn://earth/'":   "ltp.engine_id must give its engine ID",
		self + "log_level = 'loud'":  "is not one of",
		self + "log_format = 'xml'":  "is not one of",
		self + "listen = ':1113'":    "it belongs in [ltp]",
		self + "[peer]":              "start each with [[peer]]",
		self + "[store]\nmemory = 1": "true or false",
		self + "[dtn7]":              "is required",
		self + "[dtn7]\nquicl = 'x'": "not a host and a port",

		rest + "address = '8080'":              "not a host and a port",
		rest + "address = ':8080'":             "needs a token",
		rest + "token_file = 'absent'":         "absent",
		rest + "token_file = 'short'":          "shorter than 16",
		rest + "token_file = 'spaced'":         "one word",
		rest + "hosts = ['http://a.example/']": "not a host name",
		rest + "max_request_size = 0":          "above zero",

		ltp + "listen = '127.0.0.1:99999'":               "99999",
		ltp + "engine_id = -1":                           "out of range",
		ltp + "engine_id = '18446744073709551615'":       "reserved",
		ltp + "contact_plan = 'absent'":                  "absent",
		ltp + "max_plan_size = 9\ncontact_plan = 'plan'": "larger than the limit",
		ltp + "plan_epoch = '03/04/2031'":                "03/04/2031",
		ltp + "margin = 2":                               "unit",
		ltp + "margin = '99d'":                           "30 days",
		ltp + "max_sessions = 0":                         "above zero",
		ltp + "cancel_retries = -1":                      "above zero",

		self + "[[peer]]":                                  "node_id: is required",
		self + "[[peer]] #!\nnode_id = 'ipn:2.0'":          "address: is required",
		bare + "address = ':1113'":                         "needs a host",
		bare + "link = 'sle'":                              "needs a [peer.sle] table",
		self + moon + "link = 'sctp'":                      "is not one of",
		self + moon + "link = 'space-packet'":              "needs an apid",
		self + moon + "link = 'space-packet'\napid = 2047": "2047",
		self + moon + "profile = 'nasa'":                   `"ccsds", "dtnme", "hdtn", "ion"`,
		self + moon + "framing = 'zip'":                    "is not one of",
		self + moon + "repeat = 'on'":                      `"auto", "off"`,
		self + moon + "routes = ['3']":                     "routes: ",
		self + moon + "client_service_id = 2":              "aggregation itself",
		self + moon + "rate = 1000":                        "unit",
		self + moon + "rate = '0bit/s'":                    "above zero",
		self + moon + "segment_size = 50":                  "between 100 and",
		self + moon + "segment_size = '1MB'":               "at most 65507",
		self + moon + "light_time = '-1s'":                 "negative",
		self + moon + "light_time = '99d'":                 "30 days",
		self + moon + "idle_timeout = '99d'":               "30 days",

		signed + "suite = 'md5'":                             "unknown ciphersuite",
		signed + "direction = 'up'":                          "is not one of",
		self + moon + "[peer.auth]":                          "key_file: is required",
		signed + "key_file = 'absent'":                       "absent",
		signed + "key_file = 'empty'":                        "the key is empty",
		signed + "suite = 'null'\nkey_file = 'secret'":       "takes no other",
		signed + "suite = 'rsa-sha256'\nkey_file = 'secret'": "rsa-sha256 key",
		signed + "key_file = 'secret'\nsend_key_id = '0x1'":  "hexadecimal",
		signed + "key_file = 'secret'\n[[peer.auth.extra]]":  "extra[1].key_file: is required",
	} {
		refused(t, dir, text, cause)
	}
	_, err := load(t, dir, ltp+"contact_plan = 'bad-plan'")
	assert.ErrorContains(t, err, "bad-plan:2: ")
}

func TestClashesAreRefused(t *testing.T) {
	const another = self + moon + "routes = ['ipn:9.*']\n[[peer]]\naddress = '127.0.0.1:3113'\n"
	dir := folder(t)
	for text, cause := range map[string]string{
		another + "node_id = 'ipn:1.0'":                                                 "same node as this node",
		another + "node_id = 'ipn:2.5'":                                                 "same node as peer ipn:2.0",
		another + "node_id = 'dtn://mars/'\nengine_id = 2":                              "already belongs to peer ipn:2.0",
		another + "node_id = 'ipn:3.0'\nengine_id = 1":                                  "already belongs to this node",
		another + "node_id = 'ipn:3.0'\nroutes = ['ipn:9.*']":                           "already leads to peer ipn:2.0",
		another + "node_id = 'ipn:3.0'\nroutes = ['ipn:1.*']":                           "already leads to this node",
		self + "NODE_ID = 'ipn:2.0'":                                                    "keep one spelling",
		self + moon + "apid = 5":                                                        `only for link = "space-packet"`,
		self + moon + "[peer.sle]":                                                      `only for link = "sle"`,
		self + "[[peer]]\nnode_id = 'ipn:2.0'\nlink = 'sle'\naddress = '127.0.0.1'":     "is not used with",
		self + moon + "profile = 'ion'\ncheckpoint_every = 1000":                        "discretionary checkpoints",
		signed + "direction = 'receive'\nkey_file = 'secret'\nsend_key_file = 'secret'": `not used with direction = "receive"`,
	} {
		refused(t, dir, text, cause)
	}
}

func TestAKeyInTheWrongTableIsToldItsOwn(t *testing.T) {
	dir := folder(t)
	for text, want := range map[string]string{
		self + moon + "path = 'state'":                 "it belongs in [store]",
		self + moon + "contact_plan = 'plan'":          "it belongs in [ltp]",
		self + moon + "log_level = 'info'":             "it belongs at the top",
		self + moon + "listen = ':1113'":               "it belongs in [ltp] or in [tcp]",
		self + moon + "initiator_id = 'MCC'":           "it belongs in [peer.sle]",
		signed + "light_time = '1s'":                   "it belongs in [[peer]]",
		self + moon + "[peer.sle]\nsegment_size = 900": "it belongs in [[peer]]",
		self + "[ltp]\n[ltp]":                          "A table starts only once",
	} {
		refused(t, dir, text, want)
	}
	_, err := load(t, dir, self+moon+"colour = 'red'")
	require.Error(t, err)
	assert.NotContains(t, err.Error(), "did you mean")
}
