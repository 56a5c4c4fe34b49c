// SPDX-License-Identifier: GPL-3.0-or-later

package udp

import (
	"fmt"
	"os"
	"os/exec"
	"runtime"
	"strings"
	"syscall"
	"testing"

	"github.com/stretchr/testify/require"
	"golang.org/x/sys/unix"
)

// isolated reports whether the test has a network namespace of its own.
// If not, it runs the test again in one, and the caller has nothing left to do.
func isolated(t *testing.T) bool {
	const marker = "DTND_LTP_TEST_ISOLATED"
	if os.Getenv(marker) != "" {
		return true
	}
	inNamespace := func(name string, args ...string) ([]byte, error) {
		cmd := exec.Command(name, args...)
		cmd.Env = append(os.Environ(), marker+"=1")
		cmd.SysProcAttr = &syscall.SysProcAttr{
			Cloneflags:  unix.CLONE_NEWUSER | unix.CLONE_NEWNET,
			UidMappings: []syscall.SysProcIDMap{{HostID: os.Getuid(), Size: 1}},
			GidMappings: []syscall.SysProcIDMap{{HostID: os.Getgid(), Size: 1}},
		}
		return cmd.CombinedOutput()
	}
	if out, err := inNamespace("ip", "link", "add", "name", "one", "type", "veth", "peer", "name", "two"); err != nil {
		t.Skipf("cannot make a network namespace with a veth pair: %v %s", err, out)
	}
	out, err := inNamespace(os.Args[0], "-test.v", "-test.run=^"+strings.ReplaceAll(t.Name(), "/", "$/^")+"$")
	require.NoError(t, err, "%s", out)
	if strings.Contains(string(out), "--- SKIP") {
		t.Skipf("%s", out)
	}
	require.Contains(t, string(out), "--- PASS: "+t.Name())
	return false
}

// elsewhere runs f in a new network namespace, which has the device eth0. The other
// end of its cable is the device named cable, in the caller's namespace.
func elsewhere(t *testing.T, cable string, f func()) {
	runtime.LockOSThread()
	defer runtime.UnlockOSThread()
	home := holdNamespace(t)
	defer func() { require.NoError(t, unix.Setns(home, unix.CLONE_NEWNET)) }()
	require.NoError(t, unix.Unshare(unix.CLONE_NEWNET))
	holdNamespace(t)
	ip(t, fmt.Sprintf("link add name eth0 up type veth peer name %s netns /proc/%d/fd/%d", cable, os.Getpid(), home))
	f()
}

// holdNamespace keeps the thread's namespace until the test ends, and returns a descriptor for it.
func holdNamespace(t *testing.T) int {
	fd, err := unix.Open("/proc/thread-self/ns/net", unix.O_RDONLY|unix.O_CLOEXEC, 0)
	require.NoError(t, err)
	t.Cleanup(func() { _ = unix.Close(fd) })
	return fd
}

func ip(t *testing.T, commands ...string) {
	cmd := exec.Command("ip", "-batch", "-")
	cmd.Stdin = strings.NewReader(strings.Join(commands, "\n") + "\n")
	out, err := cmd.CombinedOutput()
	require.NoError(t, err, "%s", out)
}

func sysctl(t *testing.T, name, value string) {
	if err := os.WriteFile("/proc/sys/net/"+name, []byte(value), 0); err != nil {
		t.Skip("cannot set up the namespace:", err)
	}
}
