// SPDX-License-Identifier: GPL-3.0-or-later

package testbed

import (
	"bytes"
	"net"
	"os"
	"os/exec"
	"sync"
	"syscall"
	"testing"
	"time"

	"github.com/stretchr/testify/require"
)

// Patience is how long a test waits for what should happen at once. It only has to end a hang.
const Patience = 2 * time.Minute

// Process is a child that is killed when its test ends.
type Process struct {
	*exec.Cmd
	output lockedBuffer
	exited chan struct{}
	err    error
}

// Start starts a command. What it writes is kept, unless it goes elsewhere, and is logged if the test fails.
func Start(t testing.TB, cmd *exec.Cmd) *Process {
	t.Helper()
	p := &Process{Cmd: cmd, exited: make(chan struct{})}
	if cmd.Stdout == nil {
		cmd.Stdout = &p.output
	}
	if cmd.Stderr == nil {
		cmd.Stderr = &p.output
	}
	cmd.WaitDelay = time.Second
	require.NoError(t, cmd.Start())
	go func() {
		p.err = cmd.Wait()
		close(p.exited)
	}()
	t.Cleanup(func() {
		p.Kill()
		if output := p.Output(); t.Failed() && output != "" {
			t.Logf("%v:\n%s", cmd.Args, output[max(0, len(output)-4096):])
		}
	})
	return p
}

// Output returns what the process has written so far.
func (p *Process) Output() string { return p.output.String() }

// Exited is closed once the process has ended.
func (p *Process) Exited() <-chan struct{} { return p.exited }

// Wait returns how the process ended.
func (p *Process) Wait() error {
	<-p.exited
	return p.err
}

// Signal sends a signal, unless the process has ended.
func (p *Process) Signal(s os.Signal) { _ = p.Process.Signal(s) }

// Kill ends the process with no warning.
func (p *Process) Kill() {
	p.Signal(os.Kill)
	<-p.exited
}

// Stop asks the process to end, and returns how it did.
func (p *Process) Stop() error {
	p.Signal(syscall.SIGTERM)
	defer time.AfterFunc(Patience, p.Kill).Stop()
	return p.Wait()
}

type lockedBuffer struct {
	mu     sync.Mutex
	buffer bytes.Buffer
}

func (b *lockedBuffer) Write(p []byte) (int, error) {
	b.mu.Lock()
	defer b.mu.Unlock()
	return b.buffer.Write(p)
}

func (b *lockedBuffer) String() string {
	b.mu.Lock()
	defer b.mu.Unlock()
	return b.buffer.String()
}

var ports = struct {
	sync.Mutex
	next int
}{next: 10000 + os.Getpid()%200*100}

// FreeAddress returns a loopback address that is free for TCP and UDP. Its port
// is below those that the system hands out, so it stays free across a restart.
func FreeAddress(t testing.TB) string {
	t.Helper()
	ports.Lock()
	defer ports.Unlock()
	for ; ports.next < 32000; ports.next++ {
		address := &net.TCPAddr{IP: net.IPv4(127, 0, 0, 1), Port: ports.next}
		stream, err := net.ListenTCP("tcp", address)
		if err != nil {
			continue
		}
		datagrams, err := net.ListenPacket("udp", address.String())
		require.NoError(t, stream.Close())
		if err == nil {
			require.NoError(t, datagrams.Close())
			ports.next++
			return address.String()
		}
	}
	t.Fatal("no free port")
	return ""
}
