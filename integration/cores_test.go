// SPDX-License-Identifier: GPL-3.0-or-later

package integration

import (
	"go/ast"
	"go/parser"
	"go/token"
	"go/types"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"
)

// cores are the packages of state machines. A public one may also have a type that runs it in real time, whose files are exempt.
var cores = map[string]string{
	"engine": "*Engine", "sda": "*Service",
	"internal/adapter": "", "internal/convergence": "", "internal/agent": "", "internal/agent/route": "", "internal/daemon/stack": "",
	"internal/tcpcl": "", "internal/ledger": "",
}

var (
	impureImport = regexp.MustCompile(`^"(context|crypto/rand|math/rand|net|net/http|os(/.*)?|runtime|sync|syscall|golang.org/x/(sync|sys)/.*|.*/convergence/blocking)"$`)
	impureName   = regexp.MustCompile(`^(time\.(Now|Since|Until|Sleep|After|AfterFunc|Tick|NewTimer|NewTicker)|rand\.((Int|Uint|Float|Norm|Exp).*|N|Perm|Shuffle)|driver\.(Driver|New|Seed))$`)
)

func TestCoresHaveNoClockSocketOrGoroutine(t *testing.T) {
	positions := token.NewFileSet()
	for pkg, runner := range cores {
		paths, _ := filepath.Glob(filepath.Join("..", pkg, "*.go"))
		require.NotEmpty(t, paths, pkg)
		for _, path := range paths {
			file, err := parser.ParseFile(positions, path, nil, parser.SkipObjectResolution)
			require.NoError(t, err)
			if strings.HasSuffix(path, "_test.go") || hasMethodOf(file, runner) {
				continue
			}
			for node := range ast.Preorder(file) {
				if impure(node) {
					t.Errorf("%v: a core may not have a clock, a socket, a goroutine or randomness of its own", positions.Position(node.Pos()))
				}
			}
		}
	}
}

func hasMethodOf(file *ast.File, receiver string) bool {
	return slices.ContainsFunc(file.Decls, func(d ast.Decl) bool {
		f, ok := d.(*ast.FuncDecl)
		return ok && f.Recv != nil && types.ExprString(f.Recv.List[0].Type) == receiver
	})
}

func impure(node ast.Node) bool {
	switch n := node.(type) {
	case *ast.GoStmt, *ast.SelectStmt, *ast.ChanType:
		return true
	case *ast.ImportSpec:
		return impureImport.MatchString(n.Path.Value)
	case *ast.SelectorExpr:
		return impureName.MatchString(types.ExprString(n))
	}
	return false
}
