// SPDX-License-Identifier: GPL-3.0-or-later

package sle_test

import (
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/dtnd-ltp/dtnd-ltp/internal/sle/association"
	"github.com/dtnd-ltp/dtnd-ltp/internal/sle/frame"
	"github.com/dtnd-ltp/dtnd-ltp/internal/sle/pdu"
	"github.com/dtnd-ltp/dtnd-ltp/link/sle"
	"github.com/dtnd-ltp/dtnd-ltp/link/sle/isp1"
)

// script is a provider whose every move the test makes.
type script struct {
	*association.Association
	t        *testing.T
	kind     pdu.Service
	listener *isp1.Listener
}

// newScript connects one service of a link to a script; the other stays down.
func newScript(t *testing.T, kind pdu.Service, adjust func(*sle.Config)) (*script, *centre) {
	listener, err := isp1.Listen("127.0.0.1:0", isp1.Config{})
	require.NoError(t, err)
	config := userConfig(listener.Addr().String(), nowhere)
	if kind == pdu.CLTU {
		config = userConfig(nowhere, listener.Addr().String())
	}
	config.Authentication = isp1.LevelNone
	if adjust != nil {
		adjust(&config)
	}
	s, mcc := &script{t: t, kind: kind, listener: listener}, openCentre(t, config)
	t.Cleanup(func() {
		assert.NoError(t, listener.Close())
		s.Close(0)
	})
	return s, mcc
}

func expect[T pdu.PDU](s *script) T {
	s.t.Helper()
	var want T
	select {
	case p := <-s.Incoming():
		require.IsType(s.t, want, p)
		return p.(T)
	case <-time.After(patience):
		require.FailNow(s.t, "no PDU came", "%T", want)
		return want
	}
}

func (s *script) expectAbort(d isp1.Diagnostic) {
	require.Nil(s.t, <-s.Incoming())
	var abort *isp1.AbortError
	require.ErrorAs(s.t, s.Err(), &abort)
	if abort.Remote { // it is not on systems without urgent data
		assert.Equal(s.t, d, abort.Diagnostic)
	}
}

func (s *script) accept() *pdu.Bind {
	if s.Association != nil {
		s.Close(patience)
	}
	conn, err := s.listener.Accept()
	require.NoError(s.t, err)
	auth := isp1.Authenticator{Level: isp1.LevelNone, Peer: isp1.Identity{Name: "MCC"}}
	s.Association = association.New(conn, auth, s.kind, pdu.User, association.OrSilent(nil))
	return expect[*pdu.Bind](s)
}

func (s *script) bind() { s.Send(&pdu.BindReturn{Responder: "STATION", Version: s.accept().Version}) }

// start goes as far as the answer to the request for status reports.
func (s *script) start(reports pdu.Result) {
	s.bind()
	if s.kind == pdu.RAF {
		s.Send(&pdu.RAFStartReturn{Call: expect[*pdu.RAFStart](s).Call})
	} else {
		s.Send(&pdu.CLTUStartReturn{Call: expect[*pdu.CLTUStart](s).Call, From: time.Now()})
	}
	s.Send(&pdu.ScheduleReturn{Call: expect[*pdu.Schedule](s).Call, Result: reports})
}

func (s *script) expectRelease() {
	s.Send(&pdu.StopReturn{Call: expect[*pdu.Stop](s).Call})
	assert.EqualValues(s.t, pdu.Suspend, expect[*pdu.Unbind](s).Reason)
	s.Send(&pdu.UnbindReturn{})
}

// startForward leaves the forward service up, with room in its buffer.
func startForward(t *testing.T, adjust func(*sle.Config)) (*script, *centre) {
	s, mcc := newScript(t, pdu.CLTU, adjust)
	s.start(pdu.Result{})
	s.Send(&pdu.CLTUStatus{Available: 1 << 20})
	mcc.awaitCarrier(true, false)
	return s, mcc
}

func (s *script) takeCLTU() uint32 {
	transfer := expect[*pdu.TransferData](s)
	s.Send(&pdu.TransferDataReturn{Call: transfer.Call, NextID: transfer.ID + 1, Available: 1 << 20})
	return transfer.ID
}

func radiatedUpTo(id uint32) pdu.Progress {
	return pdu.Progress{Processed: true, ProcessedID: id, OK: true, OKID: id, Ended: time.Now()}
}

func TestASegmentIsRadiatedWithItsLastCLTU(t *testing.T) {
	s, mcc := startForward(t, nil)
	require.NoError(t, mcc.send([]byte{1}))
	require.NoError(t, mcc.send(make([]byte, 1400)))
	_, second, third := s.takeCLTU(), s.takeCLTU(), s.takeCLTU()

	// The change of carrier shows when the report has been taken in.
	progress := radiatedUpTo(second)
	progress.ProcessedID, progress.Fate, progress.Production = third, pdu.RadiationStarted, pdu.Configured
	s.Send(&pdu.CLTUStatus{Progress: progress, Available: 1 << 20})
	mcc.awaitCarrier(false, false)
	mcc.awaitRadiated(1)

	require.ErrorContains(t, mcc.send([]byte{3}), "down")
	s.Send(&pdu.AsyncNotify{Event: pdu.ProductionOperational, Progress: radiatedUpTo(second)})
	mcc.awaitCarrier(true, false)
	mcc.awaitRadiated(1)
	s.Send(&pdu.AsyncNotify{Progress: radiatedUpTo(third)})
	mcc.awaitRadiated(3)
}

func TestARadiationReportThatNeverComes(t *testing.T) {
	s, mcc := startForward(t, func(c *sle.Config) { c.RadiationTimeout = 20 * time.Millisecond })
	require.NoError(t, mcc.send([]byte{1}))
	first := s.takeCLTU()
	mcc.awaitRadiated(1)
	s.expectRelease()
	mcc.awaitLog("no CLTU was reported radiated")
	s.bind()
	assert.Equal(t, first+1, expect[*pdu.CLTUStart](s).FirstID)
}

func TestForwardTroubleRestartsTheService(t *testing.T) {
	for want, trouble := range map[string]func(*script){
		"CLTU-TRANSFER-DATA refused: cltuError": func(s *script) {
			s.Send(&pdu.TransferDataReturn{Call: expect[*pdu.TransferData](s).Call, Result: pdu.Refuse(pdu.CLTUError)})
		},
		"productionInterrupted": func(s *script) {
			s.takeCLTU()
			s.Send(&pdu.AsyncNotify{Event: pdu.ProductionInterrupted, Progress: pdu.Progress{Production: pdu.Interrupted}})
		},
	} {
		t.Run(want, func(t *testing.T) {
			s, mcc := startForward(t, nil)
			require.NoError(t, mcc.send([]byte{1}))
			trouble(s)
			mcc.awaitCarrier(false, false)
			mcc.awaitRadiated(1)
			s.expectRelease()
			mcc.awaitLog(want)

			s.start(pdu.Refuse(pdu.InvalidReportingCycle))
			mcc.awaitLog("SCHEDULE-STATUS-REPORT refused: invalidReportingCycle")
			mcc.awaitCarrier(true, false)
			require.NoError(t, mcc.send([]byte{2}))
			s.Send(&pdu.AsyncNotify{Progress: radiatedUpTo(s.takeCLTU())})
			mcc.awaitRadiated(2)
		})
	}
}

func TestMisbehaviourIsAborted(t *testing.T) {
	for d, p := range map[isp1.Diagnostic]pdu.PDU{
		isp1.UnsolicitedInvokeID: &pdu.TransferDataReturn{Call: pdu.Call{InvokeID: 99}},
		isp1.EncodingError:       &pdu.TransferBuffer{},
	} {
		s, mcc := startForward(t, nil)
		s.Send(p)
		s.expectAbort(d)
		mcc.awaitLog(d.String())
		mcc.awaitCarrier(false, false)
	}
}

func TestRefusedStartUnbinds(t *testing.T) {
	s, mcc := newScript(t, pdu.RAF, nil)
	s.bind()
	s.Send(&pdu.RAFStartReturn{Call: expect[*pdu.RAFStart](s).Call, Result: pdu.Refuse(pdu.UnableToComply)})
	expect[*pdu.Unbind](s)
	s.Send(&pdu.UnbindReturn{})
	mcc.awaitLog("RAF-START refused: unableToComply")

	s.accept()
	s.Send(&pdu.BindReturn{Responder: "STATION", Version: 1})
	mcc.awaitLog("offers version 1")
}

func TestReturnCarrierFollowsTheStation(t *testing.T) {
	s, mcc := newScript(t, pdu.RAF, nil)
	notify := func(n pdu.SyncNotice) { s.Send(&pdu.TransferBuffer{Records: []pdu.Record{{Notice: &n}}}) }
	encoder := frame.DownlinkEncoder{Spacecraft: 42}
	deliver := func(segment string, quality pdu.Quality) {
		data := encoder.Encode([][]byte{[]byte(segment)})[0]
		s.Send(&pdu.TransferBuffer{Records: []pdu.Record{{Frame: &pdu.Frame{Received: time.Now(), Quality: quality, Data: data}}}})
	}
	s.start(pdu.Result{})
	s.Send(&pdu.RAFStatus{})
	mcc.awaitCarrier(false, true)
	notify(pdu.SyncNotice{Event: pdu.LossFrameSync, Time: time.Now()})
	mcc.awaitCarrier(false, false)
	deliver("erred", pdu.Erred)
	deliver("good", pdu.Good)
	mcc.awaitCarrier(false, true)
	assert.Equal(t, [][]byte{[]byte("good")}, mcc.awaitReceived())
	assert.Equal(t, sle.FrameCounts{Accepted: 1, Erred: 1}, mcc.Status().Frames)
	notify(pdu.SyncNotice{Event: pdu.ProductionStatusChange, Production: 1})
	mcc.awaitCarrier(false, false)
	notify(pdu.SyncNotice{Event: pdu.ProductionStatusChange, Production: pdu.Running})
	mcc.awaitCarrier(false, true)
	s.Send(&pdu.RAFStatus{FrameSync: pdu.OutOfLock})
	mcc.awaitCarrier(false, false)
	notify(pdu.SyncNotice{Event: pdu.ExcessiveDataBacklog})
	mcc.awaitLog("excessiveDataBacklog")
	notify(pdu.SyncNotice{Event: pdu.EndOfData})
	s.expectRelease()
	mcc.awaitLog("endOfData")
}
