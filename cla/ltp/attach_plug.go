// SPDX-License-Identifier: GPL-3.0-or-later

package ltp

import (
	"bytes"
	"cmp"
	"context"
	"errors"
	"fmt"
	"reflect"
	"slices"
	"sync"
	"sync/atomic"
	"time"

	"github.com/dtnd-ltp/dtnd-ltp/internal/adapter/setup"
	"github.com/dtnd-ltp/dtnd-ltp/internal/bundle"
	"github.com/dtnd-ltp/dtnd-ltp/internal/convergence"
	"github.com/dtnd-ltp/dtnd-ltp/internal/dtn7"
)

// listingTimeout bounds the wait for the manager to list a sender, which it does on a goroutine of its own.
const listingTimeout = 30 * time.Second

// plug is the part of an attachment that knows dtn7-go's types. To dtn7-go it
// is a listener, which the manager closes when it shuts down.
type plug[T any, B Bundle[T], E, C, S, L any] struct {
	manager    Manager[B, E, C, S, L]
	parseEID   func(string) (E, error)
	attachment *Attachment

	// encoding is held because the senders share a bundle, and encoding it writes its CRCs.
	encoding sync.Mutex
	// orphaned says that the manager has shut down. To use dtn7-go after that ends the process.
	orphaned atomic.Bool
}

var errOrphaned = errors.New("dtn7-go has shut down")

// as converts a value to one of dtn7-go's interfaces, after [plug.checkInterfaces].
func as[I, V any](v V) I { return any(v).(I) }

func (p *plug[T, B, E, C, S, L]) checkInterfaces() error {
	return cmp.Or(implements[*sender[B, E], C]("sender"), implements[*sender[B, E], S]("sender"), implements[*plug[T, B, E, C, S, L], L]("listener"))
}

func implements[V, I any](role string) error {
	var ours V
	if _, ok := any(ours).(I); ok {
		return nil
	}
	theirs, fault := reflect.TypeFor[I](), "is no longer an interface"
	if theirs.Kind() == reflect.Interface {
		fault = "has changed"
		for wanted := range theirs.Methods() {
			if method := reflect.ValueOf(ours).MethodByName(wanted.Name); !method.IsValid() || method.Type() != wanted.Type {
				fault = fmt.Sprintf("needs a method %s of type %v", wanted.Name, wanted.Type)
			}
		}
	}
	return fmt.Errorf("the LTP %s fits dtn7-go 0.10.1, but this version's %v %s; run dtnd-ltp beside dtnd instead", role, theirs, fault)
}

func (p *plug[T, B, E, C, S, L]) checkPeers(config Config) error {
	return setup.From(config).CheckPeers(func(node bundle.EID) error {
		if _, err := p.parseEID(dtn7.Present(node).String()); err != nil {
			return fmt.Errorf("dtn7-go does not accept %v: %w", dtn7.Present(node), err)
		}
		return nil
	})
}

// register returns once the manager lists a sender for each link that is up.
func (p *plug[T, B, E, C, S, L]) register() error {
	if err := p.manager.RegisterListener(as[L](p)); err != nil {
		return err
	}
	first := make(chan error, 1)
	p.attachment.following.Go(func() { p.follow(first) })
	return <-first
}

// follow keeps the manager's senders in step with the contacts, and tells how the first round went.
func (p *plug[T, B, E, C, S, L]) follow(first chan<- error) {
	defer close(first)
	a, senders := p.attachment, map[convergence.Neighbour]*sender[B, E]{}
	defer p.withdraw(senders, nil)
	for neighbours := range a.exchange.Neighbours(a.attached) {
		p.withdraw(senders, neighbours)
		var err error
		for _, n := range neighbours {
			if n.Up && senders[n] == nil {
				err = errors.Join(err, p.introduce(senders, n))
			}
		}
		if first != nil {
			first <- err
			first = nil
		} else if err != nil {
			a.adapter.parts.Log.WithError(err).Error("Cannot tell dtn7-go of a contact")
		}
	}
}

func (p *plug[T, B, E, C, S, L]) introduce(senders map[convergence.Neighbour]*sender[B, E], n convergence.Neighbour) error {
	id, err := p.parseEID(dtn7.Present(n.Node).String())
	if err != nil {
		return err
	}
	s := &sender[B, E]{attachment: p.attachment, encoding: &p.encoding, engine: n.Peer, id: id}
	senders[n] = s
	p.manager.Register(as[C](s))
	listed := func(other S) bool { ours, _ := any(other).(*sender[B, E]); return ours == s }
	for deadline := time.Now().Add(listingTimeout); !p.orphaned.Load(); time.Sleep(time.Millisecond) {
		if slices.ContainsFunc(p.manager.GetSenders(), listed) {
			p.manager.NotifyConnect(id) // it dispatches, to the senders that are listed
			break
		}
		if time.Now().After(deadline) {
			return fmt.Errorf("the manager does not list the sender %v", s)
		}
	}
	return nil
}

// withdraw removes every sender whose neighbour is not among those that stay.
func (p *plug[T, B, E, C, S, L]) withdraw(senders map[convergence.Neighbour]*sender[B, E], stay []convergence.Neighbour) {
	for n, s := range senders {
		if !slices.Contains(stay, n) {
			delete(senders, n)
			if s.closed.Store(true); !p.orphaned.Load() {
				p.manager.NotifyDisconnect(as[C](s))
			}
		}
	}
}

// Hand implements dtn7.Door. The parser is the judge, so a later dtn7-go gets all that it can read.
func (p *plug[T, B, E, C, S, L]) Hand(_ context.Context, _ uint64, b *bundle.Bundle) (dtn7.Doubt, error) {
	data, err := b.Bytes().Bytes()
	if err != nil {
		return nil, err
	}
	parsed := B(new(T))
	if err := contain(func() error { return parsed.UnmarshalCbor(bytes.NewReader(data)) }); err != nil {
		return nil, cmp.Or(dtn7.Check(b, time.Now()), fmt.Errorf("%w: %w", dtn7.ErrRejected, err))
	}
	if p.orphaned.Load() {
		return nil, errOrphaned
	}
	p.manager.NotifyReceive(parsed)
	return p, nil
}

// contain keeps a panic in dtn7-go's codec from ending dtnd.
func contain(f func() error) (err error) {
	defer func() {
		if cause := recover(); cause != nil {
			err = fmt.Errorf("its codec panicked: %v", cause)
		}
	}()
	return f()
}

// Alive implements dtn7.Doubt: dtnd runs for as long as this code does, and its manager has not shut down.
func (p *plug[T, B, E, C, S, L]) Alive() (time.Time, bool) {
	if p.orphaned.Load() {
		return time.Time{}, true
	}
	return time.Now(), false
}

// End implements dtn7.Doubt. There is nothing to free.
func (*plug[T, B, E, C, S, L]) End() {}

// Start has nothing to do: the socket is open already.
func (*plug[T, B, E, C, S, L]) Start() error { return nil }

func (p *plug[T, B, E, C, S, L]) Running() bool { return p.attachment.attached.Err() == nil }

func (p *plug[T, B, E, C, S, L]) Address() string { return "ltp://" + p.attachment.Addr().String() }

func (p *plug[T, B, E, C, S, L]) String() string { return p.Address() }

func (p *plug[T, B, E, C, S, L]) Close() error {
	p.orphaned.Store(true)
	return p.attachment.Close()
}
