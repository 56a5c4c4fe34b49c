// SPDX-License-Identifier: GPL-3.0-or-later

package testbed

import (
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"runtime"
	"sync"
	"testing"

	"github.com/stretchr/testify/require"
)

// binaryVariable hands a built command to a test that runs again in its own namespaces.
const binaryVariable = "DTND_LTP_TEST_BINARY"

var buildDir string

// Main runs a package's tests, and removes what [Binary] built. Call it from TestMain.
func Main(m *testing.M) {
	m.Run()
	if buildDir != "" {
		_ = os.RemoveAll(buildDir) // it is in the temporary folder anyway
	}
}

var build = sync.OnceValues(func() (_ string, err error) {
	if path := os.Getenv(binaryVariable); path != "" {
		return path, nil
	}
	if buildDir, err = os.MkdirTemp("", "dtnd-ltp-test"); err != nil {
		return "", err
	}
	path := filepath.Join(buildDir, "dtnd-ltp")
	if runtime.GOOS == "windows" {
		path += ".exe"
	}
	if output, err := exec.Command("go", "build", "-o", path, "github.com/dtnd-ltp/dtnd-ltp/cmd/dtnd-ltp").CombinedOutput(); err != nil {
		return "", fmt.Errorf("%w: %s", err, output)
	}
	return path, nil
})

// Binary returns the path of the command, built from this checkout.
func Binary(t testing.TB) string {
	t.Helper()
	path, err := build()
	require.NoError(t, err)
	return path
}
