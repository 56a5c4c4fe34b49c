// SPDX-License-Identifier: GPL-3.0-or-later

package netlab

import (
	"context"
	"errors"
	"fmt"
	"os"
	"os/exec"
	"strings"
	"sync/atomic"
	"syscall"
	"time"

	"github.com/sirupsen/logrus"

	"github.com/dtnd-ltp/dtnd-ltp/internal/daemon/api"
)

// patience is how long a node may take to start, or to stop.
const patience = time.Minute

// process is a daemon.
type process struct {
	cmd     *exec.Cmd
	logFile string
	// watched is set while nothing else would tell the user of its end.
	watched atomic.Bool
	exited  chan struct{}
}

// startProcess runs the node whose files have a path, but for their extension.
func startProcess(program, path string, log logrus.FieldLogger) (*process, error) {
	p := &process{cmd: exec.Command(program, "run", "--", path+".toml"), logFile: path + ".log", exited: make(chan struct{})}
	output, err := os.Create(p.logFile)
	if err != nil {
		return nil, err
	}
	defer func() { _ = output.Close() }() // the process has its own
	p.cmd.Stdout, p.cmd.Stderr, p.cmd.SysProcAttr = output, output, childAttributes()
	if err := p.cmd.Start(); err != nil {
		return nil, err
	}
	go func() {
		defer close(p.exited)
		_ = p.cmd.Wait() // its state tells
		if p.watched.Load() {
			log.WithFields(logrus.Fields{"how": p.cmd.ProcessState.String(), "log": p.logFile}).Warn("A node has ended, and the others go on")
		}
	}()
	return p, nil
}

// await returns once the node answers.
func (p *process) await(ctx context.Context, address string) error {
	ctx, cancel := context.WithTimeout(ctx, patience)
	defer cancel()
	node := api.NewClient(address, "")
	defer node.Close()
	for {
		if _, err := node.Status(ctx, 0); err == nil {
			p.watched.Store(true)
			return nil
		}
		select {
		case <-p.exited:
			return p.failure()
		case <-ctx.Done():
			return ctx.Err()
		case <-time.After(20 * time.Millisecond):
		}
	}
}

// stop asks the node to end, and kills it if it does not. It is no error that the node has ended before.
func (p *process) stop() error {
	watched := p.watched.Swap(false)
	if err := p.cmd.Process.Signal(syscall.SIGTERM); err != nil { // it has ended, or this is Windows
		_ = p.cmd.Process.Kill()
		<-p.exited
		return nil
	}
	defer time.AfterFunc(patience, func() { _ = p.cmd.Process.Kill() }).Stop()
	if <-p.exited; watched && !p.cmd.ProcessState.Success() {
		return p.failure()
	}
	return nil
}

// failure gives the last words of a node that has ended.
func (p *process) failure() error {
	log, err := os.ReadFile(p.logFile)
	text := strings.TrimSpace(string(log))
	return errors.Join(fmt.Errorf("%v; %s ends with: %s", p.cmd.ProcessState, p.logFile, text[strings.LastIndexByte(text, '\n')+1:]), err)
}
