// SPDX-License-Identifier: GPL-3.0-or-later

package integration

import (
	"os/exec"
	"slices"
	"strings"
	"testing"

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

func within(pkg, root string) bool { return pkg == root || strings.HasPrefix(pkg, root+"/") }

func TestImportsFollowTheFlowOfData(t *testing.T) {
	graph := dependencies(t)
	for _, chain := range [][]string{
		{"cmd/dtnd-ltp", "internal/daemon", "internal/agent", "cla/ltp", "internal/adapter", "sda", "engine", "link"},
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
		"client":           slices.Concat(node, []string{"github.com/spf13", "github.com/quic-go", "github.com/prometheus"}),
		"bundle":           slices.Concat(node, daemon),
		"internal/store":   slices.Concat(bundles, []string{"engine"}),
		"cmd/dtnd-ltp":     {"testing", "internal/testkit", "github.com/dtn7/dtn7-go"},
	} {
		require.NotEmpty(t, graph[pkg], pkg)
		for _, dependency := range graph[pkg] {
			require.False(t, slices.ContainsFunc(forbidden, func(root string) bool { return within(dependency, root) }), "%s imports %s", pkg, dependency)
		}
	}
}
