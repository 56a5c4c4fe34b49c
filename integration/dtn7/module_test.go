// SPDX-License-Identifier: GPL-3.0-or-later

package dtn7

import (
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/dtnd-ltp/dtnd-ltp/internal/testkit/testbed"
)

const module = "github.com/dtnd-ltp/dtnd-ltp"

func goCommand(t *testing.T, dir string, args ...string) string {
	t.Helper()
	cmd := exec.Command("go", args...)
	cmd.Dir, cmd.Env = dir, append(os.Environ(), "GOPROXY=off", "GOWORK=off")
	var failure strings.Builder
	cmd.Stderr = &failure
	output, err := cmd.Output()
	require.NoError(t, err, failure.String())
	return string(output)
}

func TestThePlugInLinksLittle(t *testing.T) {
	linked := strings.Fields(goCommand(t, ".", "list", "-deps", module+"/cla/ltp"))
	require.Contains(t, linked, module+"/internal/dtn7")
	for _, name := range linked {
		assert.NotRegexp(t, `quic|cobra|prometheus|^net/http|^crypto/tls$|/sle($|/)|/internal/(daemon|dtn7/bridge|tcpcl)($|/)|/internal/agent($|/live)`, name)
	}
}

func TestAnotherModuleImportsThePlugIn(t *testing.T) {
	root, err := filepath.Abs("../..")
	require.NoError(t, err)
	dir := t.TempDir()
	for _, name := range []string{"go.mod", "go.sum"} { // for the versions, which are then at hand without a network
		data, err := os.ReadFile(filepath.Join(root, name))
		require.NoError(t, err)
		require.NoError(t, os.WriteFile(filepath.Join(dir, name), data, 0o600))
	}
	require.NoError(t, os.WriteFile(filepath.Join(dir, "main.go"), []byte(`package main

import (
	"fmt"
	"os"

	"`+module+`/cla/ltp"
)

func main() {
	config, err := ltp.LoadConfig(os.Args[1])
	fmt.Print(config.Peers[0].NodeID, " ", err)
}
`), 0o600))
	goCommand(t, dir, "mod", "edit", "-module=example.org/user", "-require="+module+"@v0.0.0", "-replace="+module+"="+root)
	assert.Equal(t, "dtn://moon/ <nil>", goCommand(t, dir, "run", ".", filepath.Join(root, "examples/dtn7/earth.toml")))
}

func TestCheckOfTheDTN7Table(t *testing.T) {
	const peer = "\n[[peer]]\nengine_id = 2\naddress = '127.0.0.1'\nnode_id = "
	for table, want := range map[string]string{
		"quicl = ':35037'" + peer + "'ipn:2.0'":                                      "0 warnings",
		"quicl = '192.0.2.1:35037'" + peer + "'ipn:2.0'":                             "QUICL has no authentication",
		"quicl = ':35037'" + peer + "'dtn://a@b/'":                                   "node.toml:7",
		"quicl = ':35037'\nstore = 'd'\n[store]\nmemory = true" + peer + "'ipn:2.0'": "forgets what it has sent",
		"quicl = 'localhost'":                                                        "is not a host and a port",
		"quic = ':35037'":                                                            "quicl",
		"":                                                                           "is required",
	} {
		n := testbed.NewNode(t, "node_id = 'ipn:1.0'\n[dtn7]\n"+table)
		output, _ := exec.Command(testbed.Binary(t), "check", filepath.Join(n.Dir, "node.toml")).CombinedOutput() // some are meant to fail
		assert.Contains(t, string(output), want)
	}
}
