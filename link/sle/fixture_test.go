// SPDX-License-Identifier: GPL-3.0-or-later

package sle_test

import (
	"bytes"
	"errors"
	"fmt"
	"net"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/sirupsen/logrus"
	logtest "github.com/sirupsen/logrus/hooks/test"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"go.uber.org/goleak"

	"github.com/dtnd-ltp/dtnd-ltp/link"
	"github.com/dtnd-ltp/dtnd-ltp/link/sle"
	"github.com/dtnd-ltp/dtnd-ltp/link/sle/isp1"
)

func TestMain(m *testing.M) { goleak.VerifyTestMain(m) }

const (
	spacecraftEngine = 2
	rafInstance      = "sagr=1.spack=P1.rsl-fg=1.raf=onlc1"
	cltuInstance     = "sagr=1.spack=P1.fsl-fg=1.cltu=cltu1"
	// nowhere is an address at which nothing can listen.
	nowhere = "127.0.0.1:0"
	// patience bounds waits that end at once unless the test fails.
	patience = 30 * time.Second
)

var centrePassword, stationPassword = isp1.Password("centre-secret"), isp1.Password("station-secret")

func userConfig(raf, cltu string) sle.Config {
	return sle.Config{
		InitiatorID: "MCC", Password: centrePassword,
		ResponderID: "STATION", ResponderPassword: stationPassword,
		RAF:          sle.Service{Addresses: []string{raf}, PortID: "RAF1", ServiceInstance: rafInstance},
		CLTU:         sle.Service{Addresses: []string{cltu}, PortID: "CLTU1", ServiceInstance: cltuInstance},
		SpacecraftID: 42,
		RebindDelay:  5 * time.Millisecond,
	}
}

// centre is a link, with all that it has reported, received and logged.
type centre struct {
	*sle.Link
	t    testing.TB
	logs *logtest.Hook

	mu       sync.Mutex
	carrier  [2]bool
	radiated uint64
	received [][]byte
}

func openCentre(t testing.TB, config sle.Config) *centre {
	c := &centre{t: t}
	var logger *logrus.Logger
	logger, c.logs = logtest.NewNullLogger()
	config.Logger = logger
	var err error
	c.Link, err = sle.Open(spacecraftEngine, config)
	require.NoError(t, err)
	c.Supervise(c)
	var receiving sync.WaitGroup
	receiving.Go(c.receive)
	t.Cleanup(func() {
		assert.NoError(t, c.Close())
		receiving.Wait()
		assert.NotContains(t, c.log(), "-secret")
		if t.Failed() {
			t.Logf("%.4000s", c.log())
		}
	})
	return c
}

func (c *centre) Carrier(transmit, receive bool) {
	c.mu.Lock()
	defer c.mu.Unlock()
	c.carrier = [2]bool{transmit, receive}
}

func (c *centre) Radiated(count uint64) {
	c.mu.Lock()
	defer c.mu.Unlock()
	assert.Greater(c.t, count, c.radiated)
	c.radiated = count
}

func (c *centre) receive() {
	for {
		trains, err := c.Receive()
		if errors.Is(err, net.ErrClosed) {
			return
		}
		assert.NoError(c.t, err)
		c.mu.Lock()
		for _, train := range trains {
			assert.EqualValues(c.t, spacecraftEngine, train.Peer)
			c.received = append(c.received, bytes.Clone(train.Bytes))
		}
		c.mu.Unlock()
	}
}

func (c *centre) take() [][]byte {
	c.mu.Lock()
	defer c.mu.Unlock()
	received := c.received
	c.received = nil
	return received
}

func (c *centre) send(segment []byte) error { return c.Send([]link.Train{{Bytes: segment}}) }

func (c *centre) await(what string, condition func() bool) {
	c.t.Helper()
	require.Eventually(c.t, func() bool {
		c.mu.Lock()
		defer c.mu.Unlock()
		return condition()
	}, patience, time.Millisecond, what)
}

func (c *centre) awaitCarrier(transmit, receive bool) {
	c.t.Helper()
	c.await("carrier", func() bool { return c.carrier == [2]bool{transmit, receive} })
}

func (c *centre) awaitRadiated(count uint64) {
	c.t.Helper()
	c.await("radiated", func() bool { return c.radiated == count })
}

func (c *centre) awaitReceived() [][]byte {
	c.t.Helper()
	c.await("segments", func() bool { return len(c.received) > 0 })
	return c.take()
}

func (c *centre) awaitLog(text string) {
	c.t.Helper()
	c.await(text, func() bool { return strings.Contains(c.log(), text) })
}

func (c *centre) log() string {
	var all strings.Builder
	for _, entry := range c.logs.AllEntries() {
		fmt.Fprintln(&all, entry.Message, entry.Data)
	}
	return all.String()
}
