// SPDX-License-Identifier: GPL-3.0-or-later

package ltp_test

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"slices"
	"strings"
	"sync"
	"time"
)

// These stand in for dtn7-go 0.10.1, with its shape and its quirks.

type endpointID struct{ uri string }

func newEndpointID(uri string) (endpointID, error) {
	if strings.HasSuffix(uri, ".0") || strings.Contains(uri, "@") {
		return endpointID{}, errors.New("not a valid endpoint")
	}
	return endpointID{uri}, nil
}

type dtn7Bundle struct {
	data     []byte
	encoding int // written without a lock, as the CRCs are
}

func (b *dtn7Bundle) MarshalCbor(w io.Writer) error {
	b.encoding++
	_, err := w.Write(b.data)
	return err
}

func (b *dtn7Bundle) UnmarshalCbor(r io.Reader) (err error) {
	if b.data, err = io.ReadAll(r); bytes.Contains(b.data, []byte("poison")) {
		panic("nil pointer dereference")
	}
	return err
}

type convergence interface {
	io.Closer
	Activate() error
	Active() bool
	Address() string
}

type convergenceSender interface {
	convergence
	Send(*dtn7Bundle) error
	GetPeerEndpointID() endpointID
}

type convergenceListener interface {
	io.Closer
	Start() error
	Running() bool
	Address() string
}

type manager struct {
	mu        sync.Mutex
	senders   []convergenceSender
	listeners []convergenceListener
	connects  []string // the peers that were listed when they were announced
	received  [][]byte
	closing   sync.WaitGroup
}

func (m *manager) Register(c convergence) {
	go func() {
		time.Sleep(5 * time.Millisecond)
		if c.Activate() == nil {
			m.mu.Lock()
			defer m.mu.Unlock()
			m.senders = append(slices.Clip(m.senders), c.(convergenceSender))
			fmt.Fprint(io.Discard, c)
		}
	}()
}

func (m *manager) RegisterListener(l convergenceListener) error {
	m.listeners = append(m.listeners, l)
	return l.Start()
}

func (m *manager) GetSenders() []convergenceSender {
	m.mu.Lock()
	defer m.mu.Unlock()
	return m.senders
}

func (m *manager) NotifyConnect(peer endpointID) {
	m.mu.Lock()
	defer m.mu.Unlock()
	if slices.ContainsFunc(m.senders, func(s convergenceSender) bool { return s.GetPeerEndpointID() == peer }) {
		m.connects = append(m.connects, peer.uri)
	}
}

func (m *manager) NotifyDisconnect(c convergence) {
	m.mu.Lock()
	defer m.mu.Unlock()
	m.senders = slices.DeleteFunc(slices.Clone(m.senders), func(s convergenceSender) bool { return s.Address() == c.Address() })
}

func (m *manager) NotifyReceive(b *dtn7Bundle) {
	m.mu.Lock()
	defer m.mu.Unlock()
	m.received = append(m.received, b.data)
}

func (m *manager) Shutdown() {
	m.mu.Lock()
	defer m.mu.Unlock()
	for _, s := range m.senders {
		m.closing.Go(func() { _ = s.Close() })
	}
	for _, l := range m.listeners {
		m.closing.Go(func() { _ = l.Close() })
	}
	m.senders, m.listeners = nil, nil
}

func (m *manager) bundles() [][]byte {
	m.mu.Lock()
	defer m.mu.Unlock()
	return m.received
}

func (m *manager) announced() []string {
	m.mu.Lock()
	defer m.mu.Unlock()
	return m.connects
}
