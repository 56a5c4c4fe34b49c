// SPDX-License-Identifier: GPL-3.0-or-later

package station

import (
	"context"
	"fmt"
	"math"
	"net"
	"testing"
	"testing/synctest"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"go.uber.org/goleak"

	"github.com/dtnd-ltp/dtnd-ltp/internal/sle/association"
	"github.com/dtnd-ltp/dtnd-ltp/internal/sle/pdu"
	"github.com/dtnd-ltp/dtnd-ltp/link/sle/isp1"
)

// Traffic through the station is tested together with its user, in link/sle.
func TestMain(m *testing.M) { goleak.VerifyTestMain(m) }

func testConfig() Config {
	const anyPort = "127.0.0.1:0"
	return Config{
		ResponderID: "STATION", InitiatorID: "MCC", Authentication: isp1.LevelNone,
		RAF:        Service{anyPort, "RAF1", "sagr=1.spack=P1.rsl-fg=1.raf=onlc1"},
		CLTU:       Service{anyPort, "CLTU1", "sagr=1.spack=P1.fsl-fg=1.cltu=cltu1"},
		Spacecraft: Spacecraft{anyPort, anyPort},
		BufferSize: 5000,
	}
}

type user struct {
	*association.Association
	t    *testing.T
	bind pdu.Bind
}

func connect(t *testing.T, kind pdu.Service) *user {
	s, err := New(testConfig())
	require.NoError(t, err)
	ctx, cancel := context.WithCancel(context.Background())
	stopped := make(chan struct{})
	go func() {
		s.Run(ctx)
		close(stopped)
	}()
	p := map[pdu.Service]*provider{pdu.RAF: s.raf, pdu.CLTU: s.cltu}[kind]
	conn, err := isp1.Dial(ctx, isp1.Config{}, p.listener.Addr().String())
	require.NoError(t, err)
	auth := isp1.Authenticator{Level: isp1.LevelNone, Peer: isp1.Identity{Name: "STATION"}}
	a := association.New(conn, auth, kind, pdu.Provider, association.OrSilent(nil))
	t.Cleanup(func() {
		a.Close(0)
		cancel()
		<-stopped
	})
	return &user{a, t, pdu.Bind{Initiator: "MCC", Port: p.portID, Service: kind, Version: 5, Instance: p.instance}}
}

func bound(t *testing.T, kind pdu.Service) *user {
	u := connect(t, kind)
	require.NoError(t, u.call(&u.bind))
	return u
}

// call returns the result of an operation, or the abort that it causes.
func (u *user) call(invocation pdu.Invocation) error {
	invocation.Header().InvokeID = 77
	u.Send(invocation)
	for p := range u.Incoming() {
		if r, ok := p.(pdu.Return); ok {
			require.True(u.t, pdu.Answers(r, invocation))
			return r.Err()
		}
	}
	return u.Err()
}

func TestVersions(t *testing.T) {
	old := connect(t, pdu.RAF)
	old.bind.Version = 1
	assert.ErrorContains(t, old.call(&old.bind), "versionNotSupported")

	future := connect(t, pdu.RAF)
	future.bind.Version = 6
	future.Send(&future.bind)
	assert.Equal(t, &pdu.BindReturn{Responder: "STATION", Version: 5}, <-future.Incoming())
}

func TestOperationsOutOfStateAbort(t *testing.T) {
	var abort *isp1.AbortError
	assert.ErrorAs(t, connect(t, pdu.RAF).call(&pdu.RAFStart{}), &abort)
	assert.ErrorAs(t, bound(t, pdu.RAF).call(&pdu.Stop{}), &abort)
	assert.ErrorAs(t, bound(t, pdu.CLTU).call(&pdu.TransferData{Data: []byte{1}}), &abort)
	for _, invocation := range []pdu.Invocation{&pdu.Unbind{}, &pdu.CLTUStart{}, &pdu.Bind{Initiator: "MCC"}} {
		u := bound(t, pdu.CLTU)
		require.NoError(t, u.call(&pdu.CLTUStart{}))
		assert.ErrorAs(t, u.call(invocation), &abort)
	}
}

func TestRefusals(t *testing.T) {
	assert.ErrorContains(t, bound(t, pdu.RAF).call(&pdu.RAFStart{From: time.Now()}), "unableToComply")

	u := bound(t, pdu.CLTU)
	later, one := time.Now().Add(time.Hour), []byte{1}
	require.NoError(t, u.call(&pdu.CLTUStart{FirstID: 10}))
	require.NoError(t, u.call(&pdu.TransferData{ID: 10, Earliest: later, Data: make([]byte, 500)}))
	for want, invocation := range map[string]pdu.Invocation{
		"unknownParameter":      &pdu.GetParameter{},
		"operationNotSupported": &pdu.ThrowEvent{Event: 1, Qualifier: one},
		"alreadyStopped":        &pdu.Schedule{Request: pdu.StopReporting},
		"invalidReportingCycle": &pdu.Schedule{Request: pdu.Periodically, Cycle: 1},
		"outOfSequence":         &pdu.TransferData{ID: 12, Data: one},
		"unableToStore":         &pdu.TransferData{ID: 11, Data: make([]byte, 4501)},
		"cltuError":             &pdu.TransferData{ID: 11, Data: make([]byte, 4097)},
		"lateSldu":              &pdu.TransferData{ID: 11, Latest: time.Now().Add(-time.Hour), Data: one},
		"inconsistentTimeRange": &pdu.TransferData{ID: 11, Earliest: later, Latest: later.Add(-time.Second), Data: one},
	} {
		assert.ErrorContains(t, u.call(invocation), want)
	}
	require.NoError(t, u.call(&pdu.Schedule{Request: pdu.Immediately}))
	assert.Equal(t, &pdu.CLTUStatus{Received: 1, Available: 4500}, <-u.Incoming())
	require.NoError(t, u.call(&pdu.Stop{}))
	assert.NoError(t, u.call(&pdu.Unbind{}))
}

func TestRadiationKeepsToTheRateAndToDeadlines(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		c := newCLTU(Config{UplinkRate: 8000, FrameLoss: 1}, nil)
		start, second := time.Now(), make([]byte, 1000)
		for id, transfer := range []*pdu.TransferData{
			{Data: second, Delay: 500_000},
			{Data: second, Reporting: pdu.DoNotProduceNotification},
			{Data: second},
			{Data: second, Latest: start.Add(3 * time.Second)},
		} {
			transfer.ID = uint32(id)
			require.False(t, c.accept(transfer, start).Refused)
		}
		var events []string
		for !c.blocked {
			<-c.due()
			c.work(func(p pdu.PDU) {
				n := p.(*pdu.AsyncNotify)
				events = append(events, fmt.Sprint(time.Since(start), " ", n.Event, " ", n.Progress.ProcessedID))
			})
		}
		assert.Equal(t, []string{"1s cltuRadiated 0", "3.5s cltuRadiated 2", "3.5s slduExpired 3"}, events)
		assert.Equal(t, pdu.Refuse(pdu.UnableToProcess), c.accept(&pdu.TransferData{ID: 4, Data: second}, time.Now()))
	})
}

func TestLossIsSeededAndCounted(t *testing.T) {
	gaps := func(seed uint64) (gaps []int32) {
		r := newRAF(Config{FrameLoss: 0.5, Seed: seed}, nil)
		for _, record := range r.annotate(make([][]byte, 1000)) {
			gaps = append(gaps, record.Frame.Continuity)
		}
		accounted := int32(len(gaps)) + r.missed
		for _, gap := range gaps {
			accounted += gap
		}
		assert.EqualValues(t, 1000, accounted)
		return gaps
	}
	assert.Equal(t, gaps(1), gaps(1))
	assert.NotEqual(t, gaps(1), gaps(2))
	assert.InDelta(t, 500, len(gaps(1)), 60)
}

func TestBacklogIsBoundedAndNotified(t *testing.T) {
	space := &spaceLink{arrived: newSignal()}
	for range 100 {
		space.hold(make([]byte, 60000))
	}
	assert.LessOrEqual(t, space.size, maxBacklog)
	var last pdu.Record
	newRAF(Config{}, space).work(func(p pdu.PDU) {
		records := p.(*pdu.TransferBuffer).Records
		last = records[len(records)-1]
	})
	assert.Equal(t, &pdu.SyncNotice{Event: pdu.ExcessiveDataBacklog}, last.Notice)
}

func TestBadConfigNamesTheKey(t *testing.T) {
	taken, err := net.Listen("tcp", "127.0.0.1:0")
	require.NoError(t, err)
	defer func() { assert.NoError(t, taken.Close()) }()
	for key, spoil := range map[string]func(*Config){
		"initiator_password_file": func(c *Config) { c.Authentication, c.Password = "", []byte("secret") },
		"buffer_size":             func(c *Config) { c.BufferSize = 100 },
		"uplink_rate":             func(c *Config) { c.UplinkRate = -1 },
		"frame_loss":              func(c *Config) { c.FrameLoss = math.NaN() },
		"raf.listen":              func(c *Config) { c.RAF.Listen = "" },
		"cltu.listen":             func(c *Config) { c.CLTU.Listen = taken.Addr().String() },
		"spacecraft.address":      func(c *Config) { c.Spacecraft.Address = "" },
	} {
		config := testConfig()
		spoil(&config)
		_, err := New(config)
		require.Error(t, err, key)
		assert.Regexp(t, "^"+key+": ", err.Error())
	}
}
