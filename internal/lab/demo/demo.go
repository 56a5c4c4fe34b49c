// SPDX-License-Identifier: GPL-3.0-or-later

// Package demo runs two whole nodes and a link emulator on loopback, moves
// files between them through loss, delay and a gap in the plan, and checks them.
// It then simulates what erasure coding gains on the way to Mars.
package demo

import (
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"time"

	"github.com/sirupsen/logrus"
	"golang.org/x/sync/errgroup"

	"github.com/dtnd-ltp/dtnd-ltp/cla/ltp"
	"github.com/dtnd-ltp/dtnd-ltp/client"
	"github.com/dtnd-ltp/dtnd-ltp/contactplan"
	"github.com/dtnd-ltp/dtnd-ltp/internal/cli/transfer"
	"github.com/dtnd-ltp/dtnd-ltp/internal/daemon"
	"github.com/dtnd-ltp/dtnd-ltp/internal/input/units"
	"github.com/dtnd-ltp/dtnd-ltp/internal/lab/emulator"
	"github.com/dtnd-ltp/dtnd-ltp/internal/lab/relay"
)

const (
	endpoint  = "ipn:2.1"
	loss      = 0.05
	lightTime = 100 * time.Millisecond
	// giveUp is far longer than the demo takes even on a busy machine.
	giveUp = 2 * time.Minute

	// The first contact is too short for the files, so their sessions have to outlast the gap.
	plan = `a contact +0 +3    1 2 1000000
a contact +0 +3    2 1 1000000
a contact +5 +3600 1 2 1000000
a contact +5 +3600 2 1 1000000
a range   +0 +3600 1 2 0.1
`
)

// demo is a run. Its parts are closed in the reverse of the order that they were made in.
type demo struct {
	dir     string
	epoch   time.Time
	log     *logrus.Logger
	relay   *relay.Relay
	nodes   [2]*daemon.Node
	clients [2]*client.Client
	closers []func() error
}

// Run tells what happens on progress, and the outcome on results.
func Run(ctx context.Context, results, progress io.Writer) (err error) {
	d := &demo{log: logrus.New()}
	d.log.SetOutput(progress)
	d.log.SetLevel(logrus.ErrorLevel)
	defer func() {
		for i := len(d.closers) - 1; i >= 0; i-- {
			err = errors.Join(err, d.closers[i]())
		}
	}()
	if d.dir, err = os.MkdirTemp("", "dtnd-ltp-demo"); err != nil {
		return err
	}
	d.closers = append(d.closers, func() error { return os.RemoveAll(d.dir) })
	files, err := writeFiles(filepath.Join(d.dir, "outbox"))
	if err != nil {
		return err
	}
	mars, err := toMars(ctx) // first, so that coding has built its tables before the plan's clock runs
	if err != nil {
		return err
	}
	if err := d.start(); err != nil {
		return err
	}
	fmt.Fprintf(progress, "Earth (ipn:1.0, UDP %v) sends %s, %s, to the Moon (ipn:2.0, UDP %v).\n",
		d.nodes[0].LTPAddr(), units.Count(len(files.paths), "file"), units.FormatSize(files.size), d.nodes[1].LTPAddr())
	fmt.Fprintf(progress, "The link runs at 8 Mbit/s, delays by %v and loses %.0f%% each way. Its plan has a gap from 3 s to 5 s.\n\n", lightTime, 100*loss)

	ctx, cancel := context.WithTimeout(ctx, giveUp)
	defer cancel()
	received, err := d.transfer(ctx, files, progress)
	if err != nil {
		return err
	}
	if err := files.check(received); err != nil {
		return err
	}
	if err := d.conclude(results, files); err != nil {
		return err
	}
	tellOfMars(results, mars)
	return nil
}

func (d *demo) start() error {
	planPath := filepath.Join(d.dir, "plan.ionrc")
	if err := os.WriteFile(planPath, []byte(plan), 0o600); err != nil {
		return err
	}
	d.epoch = time.Now()
	contacts, err := contactplan.Load(planPath, contactplan.Options{Epoch: d.epoch})
	if err != nil {
		return err
	}
	conditions := emulator.Conditions{Delay: lightTime, Loss: loss}
	if d.relay, err = relay.Start(relay.Config{
		Forward: relay.Direction{Conditions: conditions, Schedule: relay.ScheduleOf(contacts, 1, 2)},
		Back:    relay.Direction{Conditions: conditions, Schedule: relay.ScheduleOf(contacts, 2, 1)},
		Seed:    1, Log: d.log,
	}); err != nil {
		return err
	}
	d.closers = append(d.closers, d.relay.Close)
	if err := d.startNode(0, d.relay.Forward, d.relay.Back, planPath); err != nil {
		return err
	}
	return d.startNode(1, d.relay.Back, d.relay.Forward, planPath)
}

func (d *demo) startNode(i int, out, in *relay.Lane, planPath string) error {
	n, err := daemon.Start(daemon.Embedded(ltp.Config{
		NodeID: fmt.Sprintf("ipn:%d.0", 1+i),
		Store:  ltp.Store{Path: filepath.Join(d.dir, fmt.Sprint("state", 1+i))},
		LTP:    ltp.Settings{Listen: "127.0.0.1:0", ContactPlan: planPath, PlanEpoch: d.epoch, Margin: 150 * time.Millisecond},
		Peers:  []ltp.Peer{{NodeID: fmt.Sprintf("ipn:%d.0", 2-i), Address: out.Addr().String(), Coding: "auto"}},
	}), daemon.Options{Log: d.log})
	if err != nil {
		return err
	}
	d.nodes[i], d.clients[i] = n, client.New(n.APIAddr(), client.Options{})
	d.closers = append(d.closers, func() error {
		d.clients[i].Close()
		return n.Close()
	})
	return in.SetDestination(n.LTPAddr().String())
}

// transfer does what the send and recv commands do, and returns the paths of the files received.
func (d *demo) transfer(ctx context.Context, files *files, progress io.Writer) (received []string, _ error) {
	sender := transfer.Sender{Client: d.clients[0], To: endpoint, Options: client.SendOptions{Track: true}, Accepted: func(transfer.Sent) {}}
	receiver := transfer.Receiver{
		Client: d.clients[1], Endpoint: endpoint, Dir: filepath.Join(d.dir, "inbox"), Count: len(files.paths),
		Saved:       func(s transfer.Saved) { received = append(received, s.File) },
		Interrupted: func(err error) { d.log.WithError(err).Error("The receiving node does not answer") },
	}
	group, ctx := errgroup.WithContext(ctx)
	group.Go(func() error { return sender.Send(ctx, files.paths) })
	group.Go(func() error { return receiver.Receive(ctx) })
	finished := make(chan error)
	go func() { finished <- group.Wait() }()
	story := narrator{demo: d, out: progress, files: files, received: &receiver.Progress}
	for ticks := time.Tick(500 * time.Millisecond); ; {
		select {
		case <-ticks:
			story.tell()
		case err := <-finished:
			story.tell()
			return received, err
		}
	}
}
