// SPDX-License-Identifier: GPL-3.0-or-later

package integration

import (
	"os/exec"
	"slices"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

const module = "github.com/dtnd-ltp/dtnd-ltp/"

// dependencies maps each package of the module to all that it imports, directly or not.
func dependencies(t *testing.T) map[string][]string {
	listing, err := exec.Command("go", "list", "-f", `{{.ImportPath}} {{join .Deps " "}}`, module+"...").Output()
	require.NoError(t, err)
	graph := map[string][]string{}
	for line := range strings.Lines(strings.ReplaceAll(string(listing), module, "")) {
		fields := strings.Fields(line)
		graph[fields[0]] = fields[1:]
	}
	return graph
}

func withinAny(pkg string, roots []string) bool {
	return slices.ContainsFunc(roots, func(root string) bool { return pkg == root || strings.HasPrefix(pkg, root+"/") })
}

// layout lists the folders from the top down. Those of one line may import each other.
var layout = [][]string{
	{"integration", "internal/testkit"},
	{"cmd"},
	{"internal/lab"},
	{"internal/cli"},
	{"internal/daemon"},
	{"cla/ltp", "client"},
	{"bundle", "internal/apiwire"},
	{"internal/agent"},
	{"internal/dtn7"},
	{"internal/adapter"},
	{"internal/tcpcl"},
	{"internal/convergence"},
	{"internal/ledger"},
	{"contactplan"},
	{"sda", "linkcue"},
	{"engine"},
	{"internal/driver"},
	{"link", "internal/sle"},
	{"internal/bundle"},
	{"internal/store"},
	{"internal/input"},
	{"internal/base"},
}

// depth returns the line of the layout that has a package, or -1.
func depth(pkg string) int {
	return slices.IndexFunc(layout, func(roots []string) bool { return withinAny(pkg, roots) })
}

func TestImportsRunDownTheLayout(t *testing.T) {
	graph := dependencies(t)
	for pkg, dependencies := range graph {
		require.NotEqual(t, -1, depth(pkg), "%s has no place in the layout", pkg)
		for _, dependency := range dependencies {
			if _, ours := graph[dependency]; ours {
				assert.GreaterOrEqual(t, depth(dependency), depth(pkg), "%s imports %s, which is above it", pkg, dependency)
			}
		}
	}
}

func TestImportsFollowTheFlowOfData(t *testing.T) {
	graph := dependencies(t)
	for _, chain := range [][]string{
		{"cmd/dtnd-ltp", "internal/daemon", "internal/daemon/stack", "internal/agent", "internal/convergence"},
		{"internal/daemon", "cla/ltp", "internal/adapter", "sda", "engine", "link"},
		{"internal/adapter", "internal/convergence"},
		{"contactplan", "linkcue", "engine"},
	} {
		for i, upper := range chain {
			for _, lower := range chain[i+1:] {
				require.Contains(t, graph[upper], lower)
				require.NotContains(t, graph[lower], upper)
			}
		}
	}
}

func TestPackagesKeepToWhatTheyMayKnow(t *testing.T) {
	sle := []string{"link/sle", "internal/sle", "internal/lab/station"}
	daemon := []string{"net/http", "github.com/spf13/cobra", "github.com/quic-go", "github.com/prometheus"}
	bundles := []string{"internal/bundle", "github.com/dtn7"}
	node := []string{"internal/daemon", "internal/agent", "internal/adapter", "internal/store", "engine", "go.etcd.io", "github.com/sirupsen"}
	graph := dependencies(t)
	for pkg, forbidden := range map[string][]string{
		"link/udp":         slices.Concat(bundles, []string{"engine"}),
		"link/packet":      slices.Concat(bundles, []string{"engine"}),
		"link/sle":         slices.Concat(bundles, []string{"engine"}),
		"engine":           slices.Concat(sle, daemon, bundles, []string{"link/udp", "link/packet"}),
		"sda":              slices.Concat(sle, daemon, bundles),
		"cla/ltp":          slices.Concat(sle, daemon),
		"internal/adapter": {"link/udp", "internal/input/tomlfile"},
		"internal/dtn7":    {"internal/adapter", "internal/agent"},
		"internal/agent":   {"internal/adapter", "internal/tcpcl", "sda", "link/udp", "internal/input/tomlfile"},
		"client":           slices.Concat(node, []string{"github.com/spf13", "github.com/quic-go", "github.com/prometheus"}),
		"bundle":           slices.Concat(node, daemon),
		"internal/store":   slices.Concat(bundles, []string{"engine"}),
		"cmd/dtnd-ltp":     {"testing", "internal/testkit", "github.com/dtn7/dtn7-go"},
	} {
		require.NotEmpty(t, graph[pkg], pkg)
		for _, dependency := range graph[pkg] {
			require.False(t, withinAny(dependency, forbidden), "%s imports %s", pkg, dependency)
		}
	}
	assert.NotContains(t, graph["cla/ltp"], "internal/agent", "it shares only the routes with the agent")
}
