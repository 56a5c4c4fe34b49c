// SPDX-License-Identifier: GPL-3.0-or-later

package hdtn

import (
	"encoding/binary"
	"fmt"
	"io/fs"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/dtnd-ltp/dtnd-ltp/internal/testkit/testbed"
)

const variable = "DTND_LTP_HDTN"

// maxBundleSize keeps any test's file in one bundle.
const maxBundleSize = "100000000"

// Isolated is [testbed.Isolated], but skips the test if HDTN is not installed.
func Isolated(t *testing.T) bool {
	t.Helper()
	Require(t)
	return testbed.Isolated(t)
}

// Require skips the test if HDTN is not installed.
func Require(t *testing.T) {
	t.Helper()
	if os.Getenv(variable) == "" {
		t.Skipf("set %s to a folder that holds HDTN's programs", variable)
	}
}

// File is what the programs carry in a bundle.
type File struct {
	Name    string // bpsendfile passes over one without an extension
	Content []byte
}

// Payload returns the bundle's payload, in which a header and the name precede the content.
func (f File) Payload() []byte {
	size := uint64(len(f.Content))
	header := binary.LittleEndian.AppendUint64(nil, size)
	header = binary.LittleEndian.AppendUint64(header, 0)            // the offset of this piece,
	header = binary.LittleEndian.AppendUint32(header, uint32(size)) // and its length
	header = append(header, byte(len(f.Name)), 0, 0, 0)
	return slices.Concat(header, []byte(f.Name), f.Content)
}

// Content returns the file in a payload from bpsendfile, whose header ends in three arbitrary bytes.
func Content(t testing.TB, payload []byte) []byte {
	t.Helper()
	const nameLengthAt, headerSize = 20, 24
	require.Greater(t, len(payload), headerSize)
	name := payload[headerSize:][:payload[nameLengthAt]]
	f := File{Name: string(name), Content: payload[headerSize+len(name):]}
	require.Equal(t, f.Payload()[:nameLengthAt], payload[:nameLengthAt])
	return f.Content
}

// Receiver is a running bpreceivefile.
type Receiver struct {
	*testbed.Process
	dir string
}

// StartReceiver runs bpreceivefile as service 1 of a node, with an induct configuration.
func StartReceiver(t *testing.T, node int, induct string) *Receiver {
	t.Helper()
	dir := t.TempDir()
	return &Receiver{dir: dir, Process: start(t, node, "bpreceivefile",
		"--inducts-config-file", write(t, t.TempDir(), "induct.json", []byte(induct)),
		"--save-directory", dir, "--max-rx-bundle-size-bytes", maxBundleSize)}
}

// Receive waits for a file, and returns its content.
func (r *Receiver) Receive(t testing.TB, name string) []byte {
	t.Helper()
	path := filepath.Join(r.dir, name)
	r.Await(t, "closed "+path+"\n")
	content, err := os.ReadFile(path)
	require.NoError(t, err)
	return content
}

// Count returns how many files have come.
func (r *Receiver) Count() int { return strings.Count(r.Output(), "closed "+r.dir) }

// Sender is a running bpsendfile.
type Sender struct{ *testbed.Process }

// StartSender runs bpsendfile as service 1 of a node, with an outduct configuration, to send a bundle for each file.
func StartSender(t *testing.T, node int, outduct, to string, bitsPerSecond int, files ...File) *Sender {
	t.Helper()
	dir := t.TempDir()
	for _, f := range files {
		write(t, dir, f.Name, f.Content)
	}
	return &Sender{start(t, node, "bpsendfile",
		"--outducts-config-file", write(t, t.TempDir(), "outduct.json", []byte(outduct)),
		"--use-bp-version-7", "--dest-uri-eid", to, "--cla-rate", fmt.Sprint(bitsPerSecond),
		"--file-or-folder-path", dir, "--max-bundle-size-bytes", maxBundleSize)}
}

// AwaitAcknowledged returns once every bundle's session has completed.
func (s *Sender) AwaitAcknowledged(t testing.TB) {
	t.Helper()
	s.Await(t, "all bundles generated and fully sent")
}

// AnsweredPings returns how many of the program's pings were acknowledged.
func (s *Sender) AnsweredPings() int {
	// The first such line comes with the start of the outduct.
	return max(0, strings.Count(s.Output(), "isLinkDownEvent:false")-1)
}

func start(t *testing.T, node int, program string, args ...string) *testbed.Process {
	t.Helper()
	require.True(t, Isolated(t), "HDTN runs only in an isolated test")
	cmd := exec.Command(find(t, program), append(args, "--my-uri-eid", fmt.Sprintf("ipn:%d.1", node))...)
	cmd.Dir = t.TempDir()
	p := testbed.Start(t, cmd)
	p.Await(t, "Up and running")
	return p
}

func find(t testing.TB, program string) (found string) {
	t.Helper()
	root := os.Getenv(variable) + string(filepath.Separator) // which follows a symbolic link
	require.NoError(t, filepath.WalkDir(root, func(path string, entry fs.DirEntry, err error) error {
		if err == nil && !entry.IsDir() && entry.Name() == program {
			found = path
			return fs.SkipAll
		}
		return err
	}))
	require.NotEmpty(t, found, "there is no %s under %s", program, root)
	return found
}

func write(t testing.TB, dir, name string, content []byte) string {
	t.Helper()
	path := filepath.Join(dir, name)
	require.NoError(t, os.WriteFile(path, content, 0o600))
	return path
}
