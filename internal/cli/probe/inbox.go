// SPDX-License-Identifier: GPL-3.0-or-later

package probe

import (
	"context"
	"errors"
	"io"
	"math/rand/v2"
	"net/http"
	"time"

	"github.com/dtnd-ltp/dtnd-ltp/client"
	"github.com/dtnd-ltp/dtnd-ltp/internal/base/rope"
	"github.com/dtnd-ltp/dtnd-ltp/internal/bundle"
	"github.com/dtnd-ltp/dtnd-ltp/internal/daemon/api"
	"github.com/dtnd-ltp/dtnd-ltp/internal/driver"
)

const (
	// MaxSize bounds the payload of a ping, and what is read of an answer.
	MaxSize = 16 << 20
	// firstService starts the service numbers that RFC 9758 leaves for private use, above those that people choose.
	firstService = 1 << 16

	inboxBatch = 256
	retryEvery = 250 * time.Millisecond
)

// Inbox is the endpoint at which one command waits for its answers.
type Inbox struct {
	Endpoint string

	client *client.Client
	shared bool // with an application, whose bundles must be left
}

// OpenInbox takes an endpoint of the node or, if that is empty, makes up one that no other command has.
func OpenInbox(ctx context.Context, c *api.Client, endpoint string) (*Inbox, error) {
	if endpoint != "" {
		return &Inbox{Endpoint: endpoint, client: c.Client, shared: true}, nil
	}
	status, err := c.Status(ctx, 0)
	if err != nil {
		return nil, err
	}
	node, err := bundle.ParseEID(status.NodeID)
	return &Inbox{Endpoint: node.Service(firstService + rand.Uint64N(1<<31-firstService)).String(), client: c.Client}, err
}

// letter is a bundle that came to an inbox.
type letter struct {
	source  string
	payload []byte
	came    time.Time
}

// collect shows take one batch of letters, or none if the deadline comes first. Those that it
// claims are released. The node keeps what comes, so its restart only prolongs the wait.
func (in *Inbox) collect(ctx context.Context, deadline time.Time, take func(letter) (claimed bool)) error {
	for wait := time.Until(deadline); wait > 0; wait = time.Until(deadline) {
		err := in.poll(ctx, min(wait, time.Minute), take)
		if !passing(err) || time.Until(deadline) < retryEvery {
			return err
		}
		if !driver.Pause(ctx, retryEvery) {
			break
		}
	}
	return ctx.Err()
}

func passing(err error) bool {
	refusal, refused := errors.AsType[*client.RefusedError](err)
	return errors.Is(err, client.ErrUnreachable) || refused && refusal.StatusCode == http.StatusServiceUnavailable
}

func (in *Inbox) poll(ctx context.Context, wait time.Duration, take func(letter) bool) error {
	var handles []client.Handle
	err := in.client.Receive(ctx, in.Endpoint, client.ReceiveOptions{Max: inboxBatch, Wait: wait}, func(d client.Delivery) error {
		payload, err := io.ReadAll(io.LimitReader(d.Payload, MaxSize+1))
		if err == nil && (take(letter{d.Source, payload, time.Now()}) || !in.shared) {
			handles = append(handles, d.Handle)
		}
		return err
	})
	if len(handles) > 0 {
		err = errors.Join(err, in.client.Release(ctx, in.Endpoint, handles...))
	}
	return err
}

// report returns the status report in a letter, if it is one, and the node that made it.
func (l letter) report() (r bundle.StatusReport, node string, ok bool) {
	r, err := bundle.ParseStatusReport(rope.Of(l.payload))
	return r, nodeOf(l.source), err == nil
}

func nodeOf(endpoint string) string {
	if e, err := bundle.ParseEID(endpoint); err == nil {
		return e.Node().String()
	}
	return endpoint
}

// sameEndpoint allows for the several ways of writing one.
func sameEndpoint(a, b string) bool {
	first, errFirst := bundle.ParseEID(a)
	second, errSecond := bundle.ParseEID(b)
	return errFirst == nil && errSecond == nil && first == second
}

// lifetimeFor outlasts a timeout, and the usual difference between two clocks.
func lifetimeFor(timeout time.Duration) time.Duration { return max(timeout, time.Minute) }
