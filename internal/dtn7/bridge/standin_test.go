// SPDX-License-Identifier: GPL-3.0-or-later

package bridge_test

import (
	"context"
	"crypto/ed25519"
	"crypto/tls"
	"crypto/x509"
	"io"
	"math/big"
	"net"
	"slices"
	"sync"
	"testing"
	"time"

	"github.com/dtn7/cboring"
	"github.com/quic-go/quic-go"
	"github.com/stretchr/testify/require"

	"github.com/dtnd-ltp/dtnd-ltp/internal/bundle"
	"github.com/dtnd-ltp/dtnd-ltp/internal/testkit/dtn7test"
)

// dtnd stands in for the QUICL listener of dtn7-go 0.10.1, with its quirks.
type dtnd struct {
	socket    net.PacketConn
	transport *quic.Transport

	mu       sync.Mutex
	conns    map[*quic.Conn]string // to the announced ID
	accepted []string
	received [][]byte
}

func startDtnd(t *testing.T, address string) *dtnd {
	t.Helper()
	public, private, err := ed25519.GenerateKey(nil)
	require.NoError(t, err)
	template := &x509.Certificate{SerialNumber: big.NewInt(1)}
	certificate, err := x509.CreateCertificate(nil, template, template, public, private)
	require.NoError(t, err)
	d := &dtnd{conns: map[*quic.Conn]string{}}
	d.socket, err = net.ListenPacket("udp", address)
	require.NoError(t, err)
	d.transport = &quic.Transport{Conn: d.socket}
	listener, err := d.transport.Listen(
		&tls.Config{Certificates: []tls.Certificate{{Certificate: [][]byte{certificate}, PrivateKey: private}}, NextProtos: []string{"bpv7-quicl"}},
		&quic.Config{KeepAlivePeriod: time.Second, MaxIdleTimeout: 5 * time.Second, MaxIncomingStreams: 2048})
	require.NoError(t, err)
	go func() {
		for {
			conn, err := listener.Accept(context.Background())
			if err != nil {
				return
			}
			go d.serve(conn)
		}
	}()
	t.Cleanup(d.crash)
	return d
}

// crash ends it without a word to its neighbours.
func (d *dtnd) crash() { _, _ = d.transport.Close(), d.socket.Close() }

func (d *dtnd) serve(conn *quic.Conn) {
	id, err := greet(conn)
	if err != nil {
		_ = conn.CloseWithError(4, err.Error())
		return
	}
	d.locked(func() { d.conns[conn], d.accepted = id.String(), append(d.accepted, id.String()) })
	defer d.locked(func() { delete(d.conns, conn) })
	for {
		stream, err := conn.AcceptStream(context.Background())
		if err != nil {
			return
		}
		// It never closes its half, so no credit returns.
		if data, err := io.ReadAll(stream); err == nil {
			d.locked(func() { d.received = append(d.received, data) })
		}
	}
}

func greet(conn *quic.Conn) (bundle.EID, error) {
	ctx, cancel := context.WithTimeout(context.Background(), 500*time.Millisecond)
	defer cancel()
	stream, err := conn.AcceptStream(ctx)
	if err != nil {
		return bundle.EID{}, err
	}
	id, err := cboring.ReadByteString(stream)
	if err == nil {
		err = cboring.WriteByteString(bundle.IPN(1, 1).AppendCBOR(nil), stream)
	}
	if err != nil {
		return bundle.EID{}, err
	}
	_ = stream.Close()
	return bundle.DecodeEID(id)
}

func (d *dtnd) locked(f func()) {
	d.mu.Lock()
	defer d.mu.Unlock()
	f()
}

func (d *dtnd) neighbour(id string) (found *quic.Conn) {
	d.locked(func() {
		for conn, announced := range d.conns {
			if announced == id {
				found = conn
			}
		}
	})
	return found
}

func (d *dtnd) awaitNeighbour(t *testing.T, id string) (conn *quic.Conn) {
	t.Helper()
	dtn7test.Await(t, id, func() bool { conn = d.neighbour(id); return conn != nil })
	return conn
}

func (d *dtnd) awaitBundles(t *testing.T, count int) (bundles [][]byte) {
	t.Helper()
	dtn7test.Await(t, "bundles for dtnd", func() bool {
		d.locked(func() { bundles = slices.Clone(d.received) })
		return len(bundles) >= count
	})
	return bundles
}

// send does not wait for credit, and counts a bundle as sent once it is written.
func send(conn *quic.Conn, data []byte) error {
	stream, err := conn.OpenStream()
	if err != nil {
		return err
	}
	if _, err := stream.Write(data); err != nil {
		stream.CancelWrite(2)
		return err
	}
	_ = stream.Close()
	return nil
}
