// SPDX-License-Identifier: GPL-3.0-or-later

package netlab

import (
	"context"
	"errors"
	"fmt"
	"io"
	"path/filepath"
	"sync"

	"github.com/sirupsen/logrus"

	"github.com/dtnd-ltp/dtnd-ltp/internal/lab/relay"
	"github.com/dtnd-ltp/dtnd-ltp/internal/lab/scenario"
)

// Options say how a lab is set up.
type Options struct {
	// Program is the path of dtnd-ltp.
	Program string
	// Dir gets the files. It must be new, empty, or a lab's, whose files are replaced.
	Dir string
	// Port is the first of the ports. The default is the first free stretch from [DefaultPort] on.
	Port int
	// Without has the nodes that the user runs, each with the profile that its neighbours take for it.
	Without map[uint64]string
	// Loss and Coding apply to the links that are not on the ground.
	Loss   float64
	Coding bool
	Seed   uint64
	// Log is told of trouble.
	Log logrus.FieldLogger
}

// Lab is a running network.
type Lab struct {
	layout
	scenario *scenario.Scenario
	options  Options
	lock     io.Closer
	relays   []*relay.Relay
}

// Start writes the files, and returns once every node answers. The contacts count from the scenario's epoch.
func Start(ctx context.Context, s *scenario.Scenario, o Options) (*Lab, error) {
	l := &Lab{scenario: s, options: o}
	if err := l.start(ctx); err != nil {
		return nil, errors.Join(err, l.Close())
	}
	return l, nil
}

func (l *Lab) start(ctx context.Context) (err error) {
	if l.lock, err = takeFolder(l.options.Dir); err != nil {
		return err
	}
	if err := l.bind(); err != nil {
		return err
	}
	if err := l.writeFiles(); err != nil {
		return err
	}
	for _, n := range l.running() {
		if n.process, err = startProcess(l.options.Program, l.path(n.File()), l.options.Log); err != nil {
			return fmt.Errorf("starting node %v: %w", n, err)
		}
	}
	for _, n := range l.running() {
		if err := n.process.await(ctx, n.Address); err != nil {
			return fmt.Errorf("starting node %v: %w", n, err)
		}
	}
	return nil
}

func (l *Lab) path(file string) string { return filepath.Join(l.options.Dir, file) }

// running returns the nodes that are not left out.
func (l *Lab) running() (nodes []*Node) {
	for _, n := range l.Nodes {
		if !n.LeftOut() {
			nodes = append(nodes, n)
		}
	}
	return nodes
}

// Close stops the nodes, waits for them, and stops the relays. The files and the stores stay.
func (l *Lab) Close() error {
	errs := make([]error, len(l.Nodes))
	var stopping sync.WaitGroup
	for i, n := range l.Nodes {
		if n.process != nil {
			stopping.Go(func() { errs[i] = n.process.stop() })
		}
	}
	stopping.Wait()
	if errs = append(errs, l.stopRelays()); l.lock != nil {
		errs = append(errs, l.lock.Close())
	}
	return errors.Join(errs...)
}
