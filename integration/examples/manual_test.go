// SPDX-License-Identifier: GPL-3.0-or-later

package examples

import (
	"fmt"
	"io/fs"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/dtnd-ltp/dtnd-ltp/internal/testkit/testbed"
)

const (
	checkout = "../.."
	// pagesAtOnce is more than the cores, since most pages only wait.
	pagesAtOnce = 6
	marker      = "\n@@@ block at line "
)

// prelude has the built command stand in for the Go tool, which would compile it again.
const prelude = `set -e -o pipefail
go() {
	case $1 in
	run) shift 2; dtnd-ltp "$@" ;;
	install | test) for word; do [[ $word != ./* ]] || ls -d "${word%...}" >/dev/null; done ;;
	*) command go "$@" ;;
	esac
}
`

// readOnlySystem keeps a block that should have said "Needs root" from changing the host. The mounts are the test's own.
const readOnlySystem = "for d in /etc /usr; do mount --bind -o ro $d $d || true; done\n"

// epilogue fails if the page has left something running.
const epilogue = `for _ in {1..1200}; do [ -n "$(jobs -rp)" ] || exit 0; sleep 0.05; done
echo "The page does not stop:"; jobs -r; exit 1
`

func TestManual(t *testing.T) {
	t.Parallel()
	if _, err := exec.LookPath("bash"); err != nil {
		t.Skip("bash is not installed")
	}
	var all sync.WaitGroup
	turns := make(chan struct{}, pagesAtOnce)
	for _, page := range pages(t) {
		turns <- struct{}{}
		all.Go(func() {
			defer func() { <-turns }()
			t.Run(page, func(t *testing.T) { follow(t, page) })
		})
	}
	all.Wait()
}

func follow(t *testing.T, page string) {
	var chosen []block
	script := prelude
	for _, b := range commandBlocks(t, page) {
		said, err := exec.Command("bash", "-n", "-c", b.commands).CombinedOutput()
		require.NoError(t, err, "%s:%d: %s", page, b.line, said)
		if wanted := os.Getenv("DTND_LTP_MANUAL"); b.condition != "" && (wanted == "" || !regexp.MustCompile(wanted).MatchString(b.condition)) {
			t.Logf("%s:%d is not run: %s", page, b.line, b.condition)
			continue
		}
		chosen, script = append(chosen, b), fmt.Sprintf("%secho '%s%d'\n%s", script, marker, b.line, b.commands)
	}
	for _, tool := range []string{"curl", "openssl"} {
		if _, err := exec.LookPath(tool); err != nil && (strings.Contains(script, tool) || tool == "openssl" && strings.Contains(script, "certificate.sh")) {
			t.Skip(tool, "is not installed")
		}
	}
	if len(chosen) == 0 || !testbed.Isolated(t) {
		return
	}
	patience := testbed.Patience
	if slices.ContainsFunc(chosen, func(b block) bool { return b.condition != "" }) {
		patience = 25 * time.Minute
	}
	printed := strings.Split(paste(t, readOnlySystem+script+epilogue, patience), marker)[1:]
	require.Len(t, printed, len(chosen))
	for i, b := range chosen {
		for _, line := range b.output {
			assert.Regexp(t, outputPattern(line), printed[i], "%s:%d does not print %q", page, b.line, line)
		}
	}
}

// paste runs a script at the top of a scratch checkout, and returns all that it printed.
func paste(t *testing.T, script string, patience time.Duration) string {
	home := t.TempDir()
	path := filepath.Join(home, "page.sh")
	require.NoError(t, os.WriteFile(path, []byte(script), 0o600))
	cmd := exec.Command("bash", path)
	cmd.Dir = scratchCheckout(t)
	cmd.Env = append(cmd.Environ(), "HOME="+home, "TMPDIR="+home, "DTND_LTP_TOKEN=", "NO_PROXY=*", "no_proxy=*",
		"PATH="+filepath.Dir(testbed.Binary(t))+string(filepath.ListSeparator)+os.Getenv("PATH"))
	shell := testbed.Start(t, cmd)
	defer time.AfterFunc(patience, shell.Kill).Stop()
	err := shell.Wait()
	blocks := strings.Split(shell.Output(), marker)
	line, _, _ := strings.Cut(blocks[len(blocks)-1], "\n")
	require.NoError(t, err, "in or after the block at line %s", line)
	return shell.Output()
}

// scratchCheckout has a copy of the examples, without what nodes have left there, and links to the rest.
func scratchCheckout(t *testing.T) string {
	dir := t.TempDir()
	top, err := filepath.Abs(checkout)
	require.NoError(t, err)
	require.NoError(t, fs.WalkDir(os.DirFS(top), ".", func(path string, entry fs.DirEntry, err error) error {
		copied := strings.HasPrefix(path, "examples")
		switch {
		case err != nil || path == ".":
			return err
		case slices.Contains([]string{".git", "state", "inbox", "dist"}, entry.Name()):
		case copied && entry.IsDir():
			return os.Mkdir(filepath.Join(dir, path), 0o700)
		case copied && entry.Type().IsRegular():
			return os.WriteFile(filepath.Join(dir, path), []byte(readPage(t, path)), 0o700)
		case !copied && (entry.IsDir() || slices.Contains([]string{"README.md", "LICENSE", "Dockerfile", "go.mod", "go.sum"}, path)):
			err = os.Symlink(filepath.Join(top, path), filepath.Join(dir, path))
		}
		if err == nil && entry.IsDir() {
			return fs.SkipDir
		}
		return err
	}))
	return dir
}

// outputPattern lets numbers and spacing differ, and "..." stand for anything.
func outputPattern(line string) *regexp.Regexp {
	pattern := strings.ReplaceAll(regexp.QuoteMeta(strings.Join(strings.Fields(line), " ")), `\.\.\.`, ".*")
	pattern = regexp.MustCompile(`\d+(\\\.\d+)*`).ReplaceAllLiteralString(pattern, `[\d.]+`)
	return regexp.MustCompile(strings.ReplaceAll(pattern, " ", `\s+`))
}
