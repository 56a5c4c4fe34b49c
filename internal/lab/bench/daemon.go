// SPDX-License-Identifier: GPL-3.0-or-later

package bench

import (
	"bytes"
	"context"
	"errors"
	"io"
	"os"
	"slices"
	"time"

	"github.com/sirupsen/logrus"
	"golang.org/x/sync/errgroup"

	"github.com/dtnd-ltp/dtnd-ltp/client"
	"github.com/dtnd-ltp/dtnd-ltp/internal/daemon"
	"github.com/dtnd-ltp/dtnd-ltp/internal/daemon/api"
)

const daemonEndpoint = "ipn:2.1"

// daemonPath is a whole node, with the client of send or recv in the same process, and no files.
type daemonPath struct {
	order
	*daemon.Node
	client  *client.Client
	payload []byte
}

func openDaemon(o order) (path, error) {
	config, err := o.config()
	if err != nil {
		return nil, err
	}
	log := logrus.New()
	log.SetOutput(os.Stderr)
	log.SetLevel(logrus.WarnLevel)
	n, err := daemon.Start(daemon.Embedded(config), daemon.Options{Log: log})
	if err != nil {
		return nil, err
	}
	return &daemonPath{o, n, client.New(n.APIAddr(), client.Options{}), randomPayload(o.BundleSize)}, nil
}

func (p *daemonPath) send(ctx context.Context, until time.Time) (tally, error) {
	sent, err := inParallel(ctx, p.workers(), until, func() (func(context.Context) (int, error), error) { return p.sendBatch, nil })
	status, statusErr := p.Status(0)
	if statusErr == nil {
		sent.Overhead = overheadOf(status.Peers[0].Counters)
	}
	return sent, errors.Join(err, statusErr)
}

func (p *daemonPath) sendBatch(ctx context.Context) (int, error) {
	payloads := slices.Repeat([]client.Payload{client.FromBytes(p.payload)}, p.batch())
	receipt, err := p.client.Send(ctx, daemonEndpoint, client.SendOptions{Track: true}, payloads...)
	if err != nil {
		return 0, err
	}
	outcomes, err := receipt.Wait(ctx)
	return len(payloads), errors.Join(append(outcomes, err)...)
}

// receive has two clients, so that one reads while the other's release is committed.
func (p *daemonPath) receive(ctx context.Context, arrivals *arrivals) error {
	group, ctx := errgroup.WithContext(ctx)
	for range 2 {
		group.Go(func() (err error) {
			for buffer := make([]byte, len(p.payload)); err == nil; {
				err = p.receiveBatch(ctx, arrivals, buffer)
			}
			return err
		})
	}
	return group.Wait()
}

func (p *daemonPath) receiveBatch(ctx context.Context, arrivals *arrivals, buffer []byte) error {
	var handles []client.Handle
	err := p.client.Receive(ctx, daemonEndpoint, client.ReceiveOptions{Max: api.MaxBatch, Wait: time.Second}, func(r client.Delivery) error {
		if _, err := io.ReadFull(r.Payload, buffer); err != nil {
			return err
		}
		if r.Size != int64(len(buffer)) || !bytes.Equal(buffer, p.payload) {
			return errors.New("a payload arrived changed")
		}
		arrivals.add(r.Sequence, r.Size, time.Now())
		handles = append(handles, r.Handle)
		return nil
	})
	if err != nil {
		return err
	}
	return p.client.Release(ctx, daemonEndpoint, handles...)
}

func (p *daemonPath) Close() error {
	p.client.Close()
	return p.Node.Close()
}
