// SPDX-License-Identifier: GPL-3.0-or-later

package examples

import (
	"io/fs"
	"os"
	"path"
	"path/filepath"
	"regexp"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

var (
	fenced    = regexp.MustCompile("(?ms)^ *```(\\w*)\n(.*?)^ *```$")
	condition = regexp.MustCompile(`^# (Needs|Takes) .*`)
	link      = regexp.MustCompile(`\]\(([^):#]*)(?:#([^)]*))?\)`)
	heading   = regexp.MustCompile(`(?m)^#+ (.*)`)
)

// block is a block of commands.
type block struct {
	line     int
	commands string
	// condition is its first line, if that says why it is not run.
	condition string
	output    []string
}

// pages lists the manual, with paths from the top of the checkout.
func pages(t *testing.T) (list []string) {
	for _, pattern := range []string{"README.md", "docs/*.md", "docs/*/*.md", "examples/*/README.md"} {
		found, err := fs.Glob(os.DirFS(checkout), pattern)
		require.NoError(t, err)
		require.NotEmpty(t, found, pattern)
		list = append(list, found...)
	}
	return list
}

func readPage(t *testing.T, page string) string {
	content, err := os.ReadFile(filepath.Join(checkout, page))
	require.NoError(t, err)
	return string(content)
}

func commandBlocks(t *testing.T, page string) (blocks []block) {
	text := readPage(t, page)
	for _, at := range fenced.FindAllStringSubmatchIndex(text, -1) {
		kind, body, line := text[at[2]:at[3]], text[at[4]:at[5]], 1+strings.Count(text[:at[0]], "\n")
		switch kind {
		case "sh":
			blocks = append(blocks, block{line: line, commands: body, condition: condition.FindString(body)})
		case "output":
			require.NotEmpty(t, blocks, "%s:%d is the output of nothing", page, line)
			last := &blocks[len(blocks)-1]
			last.output = append(last.output, strings.Split(body, "\n")...)
		case "bash", "shell", "console":
			t.Errorf("%s:%d: commands go in an sh block, which is run", page, line)
		case "":
			assert.NotRegexp(t, `(?m)^(\$ )?(dtnd-ltp|go|curl) `, body, "%s:%d: commands go in an sh block, which is run", page, line)
		}
	}
	return blocks
}

// anchors returns the fragments that GitHub gives a page's headings.
func anchors(text string) (list []string) {
	dropped := regexp.MustCompile(`[^\pL\pN _-]`)
	for _, match := range heading.FindAllStringSubmatch(fenced.ReplaceAllString(text, ""), -1) {
		list = append(list, strings.ReplaceAll(dropped.ReplaceAllString(strings.ToLower(match[1]), ""), " ", "-"))
	}
	return list
}

func TestLinksInTheManualLeadSomewhere(t *testing.T) {
	t.Parallel()
	for _, page := range pages(t) {
		for _, match := range link.FindAllStringSubmatch(fenced.ReplaceAllString(readPage(t, page), ""), -1) {
			target := page
			if match[1] != "" {
				target = path.Join(path.Dir(page), match[1])
			}
			if _, err := os.Stat(filepath.Join(checkout, target)); assert.NoError(t, err, page) && match[2] != "" {
				assert.Contains(t, anchors(readPage(t, target)), match[2], "%s links to %s", page, target)
			}
		}
	}
}

func TestEveryPageAndCommandIsListed(t *testing.T) {
	t.Parallel()
	readme, reference := readPage(t, "README.md"), readPage(t, "docs/command-line.md")
	for _, page := range pages(t) {
		if path.Dir(page) == "docs" {
			assert.True(t, strings.Contains(readme, "]("+page+") |"), "the README has no row for %s", page)
		}
	}
	dir := t.TempDir()
	output(t, "man", dir)
	manPages, err := fs.Glob(os.DirFS(dir), "dtnd-ltp-*.1")
	require.NoError(t, err)
	require.NotEmpty(t, manPages)
	for _, name := range manPages {
		command := strings.ReplaceAll(strings.TrimSuffix(strings.TrimPrefix(name, "dtnd-ltp-"), ".1"), "-", " ")
		if !strings.HasPrefix(command, "completion") {
			assert.True(t, regexp.MustCompile("`(dtnd-ltp )?"+command+"[ `]").MatchString(reference), "docs/command-line.md lacks %q", command)
		}
	}
}
