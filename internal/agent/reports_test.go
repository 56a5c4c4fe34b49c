// SPDX-License-Identifier: GPL-3.0-or-later

package agent_test

import (
	"bytes"
	"fmt"
	"slices"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/dtnd-ltp/dtnd-ltp/internal/agent"
	"github.com/dtnd-ltp/dtnd-ltp/internal/base/rope"
	"github.com/dtnd-ltp/dtnd-ltp/internal/bundle"
)

const allReports = bundle.ReportReception | bundle.ReportForwarding | bundle.ReportDelivery | bundle.ReportDeletion

var observer, echoService = bundle.IPN(1, 9), bundle.IPN(2, 7)

func (n *node) serve() {
	n.do(func(time.Time) {
		n.core.SetServices(agent.Services{Echo: []bundle.EID{echoService}, StatusReports: true})
	})
}

// onAServingLine has the agent answer pings and send reports.
func onAServingLine(t *testing.T, test func(t *testing.T, l line)) {
	onALine(t, func(t *testing.T, l line) {
		l.agent.serve()
		test(t, l)
	})
}

func asking(flags bundle.Flags, to, sequence uint64) bundle.Primary {
	p := primary(to, sequence)
	p.Flags, p.ReportTo = flags, observer
	return p
}

// drain returns all that comes to a bare node in the next minute.
func (n *node) drain() (bundles []*bundle.Bundle) {
	time.Sleep(time.Minute)
	for waiting := 1; ; bundles = append(bundles, n.arrivals()...) {
		if n.do(func(time.Time) { waiting = n.adapter.Report().InboxBlocks }); waiting == 0 {
			return bundles
		}
	}
}

// reports describes those that come to a bare node, each as its subject's sequence number, event and reason.
func (n *node) reports() (lines []string) {
	for _, b := range n.drain() {
		require.Equal(n.t, bundle.AdminRecord, b.Flags)
		require.Equal(n.t, []bundle.EID{bundle.IPN(2, 0), observer, {}}, []bundle.EID{b.Source, b.Destination, b.ReportTo})
		r, err := bundle.ParseStatusReport(b.Payload())
		require.NoError(n.t, err)
		event := slices.IndexFunc(r.Status[:], func(a bundle.Assertion) bool { return a.Asserted })
		line := fmt.Sprintf("%d %v %d", r.Subject.Sequence, bundle.Event(event), r.Reason)
		if r.Subject.Fragment {
			line += fmt.Sprintf(" at %d+%d", r.Subject.Offset, r.Subject.Length)
		}
		require.False(n.t, r.Status[event].Timed)
		lines = append(lines, line)
	}
	return lines
}

func TestReportsAreOffByDefault(t *testing.T) {
	onALine(t, func(t *testing.T, l line) {
		l.before.inject(build(t, asking(allReports, 2, 1), plain, "x"), build(t, asking(allReports, 3, 2), plain, "x"))
		assert.Len(t, l.agent.takeAll(), 1)
		assert.Empty(t, l.before.reports())
	})
}

func TestOnlyWhatIsAskedForIsReportedAndOnlyOnce(t *testing.T) {
	onAServingLine(t, func(t *testing.T, l line) {
		all, nowhere := build(t, asking(allReports, 2, 1), plain, "x"), asking(allReports, 3, 5)
		nowhere.ReportTo = bundle.EID{}
		l.before.inject(all, all, build(t, asking(bundle.ReportForwarding, 3, 2), plain, "x"),
			build(t, asking(bundle.ReportDeletion, 3, 3), plain, "x"), build(t, asking(0, 2, 4), plain, "x"), build(t, nowhere, plain, "x"))
		assert.Equal(t, []string{"1 received 0", "2 forwarded 0"}, l.before.reports(), "no application has taken the first")
		assert.Len(t, l.agent.takeAll(), 2)
		assert.Equal(t, []string{"1 delivered 0"}, l.before.reports())
		assert.Equal(t, agent.ReportCounters{Received: 1, Forwarded: 1, Delivered: 1}, l.agent.Status().Reports)
	})
}

// withoutCRC is a bundle whose primary block a test may edit, in ways that bundle.New refuses.
func withoutCRC(flags bundle.Flags, source, destination bundle.EID) []byte {
	b := []byte{0x9f, 0x88, 7, 0x1a, 0, byte(flags >> 16), byte(flags >> 8), byte(flags), 0}
	b = observer.AppendCBOR(source.AppendCBOR(destination.AppendCBOR(b)))
	return append(b, 0x82, 1, byte(flags%24), 0x1a, 0x7f, 0, 0, 0, 0x85, 1, 1, 0, 0, 0x41, 'x', 0xff)
}

func TestNoReportIsAboutAReportOrAnAnonymousBundle(t *testing.T) {
	onAServingLine(t, func(t *testing.T, l line) {
		from, to := bundle.IPN(1, 1), bundle.IPN(3, 1)
		l.before.inject(withoutCRC(allReports|bundle.AdminRecord, from, to), withoutCRC(allReports, bundle.EID{}, to), withoutCRC(bundle.ReportReception, from, to))
		assert.Len(t, l.after.drain(), 3)
		assert.Equal(t, []string{"16 received 0"}, l.before.reports())
	})
}

func TestDeletionOnArrivalIsReportedWithItsReason(t *testing.T) {
	onAServingLine(t, func(t *testing.T, l line) {
		unknown := func(p bundle.Primary, flags bundle.BlockFlags) []byte {
			b := build(t, p, plain, "x")
			return slices.Insert(b, bytes.LastIndex(b, []byte{0x86, 1, 1, 0, 2}), 0x85, 0x18, 200, 7, byte(flags), 0, 0x41, 'u')
		}
		deletion := func(sequence uint64) bundle.Primary { return asking(bundle.ReportDeletion, 3, sequence) }
		spent := parse(t, rope.Of(build(t, deletion(1), plain, "x")))
		spent.SetHopCount(bundle.Hops{Limit: 3, Count: 3})
		l.before.inject(
			flat(t, spent.Bytes()),
			unknown(deletion(2), bundle.DeleteBundleIfUnknown),
			unknown(asking(0, 3, 3), bundle.ReportIfUnknown|bundle.DiscardIfUnknown),
			bytes.Replace(build(t, asking(allReports, 3, 4), plain, "good"), []byte("good"), []byte("evil"), 1),
		)
		assert.Equal(t, []string{"1 deleted 9", "2 deleted 11", "3 received 11", "4 received 0", "4 deleted 8"}, l.before.reports())
	})
}

func TestExpiryIsReportedWhereverTheBundleWaitsAndAcrossARestart(t *testing.T) {
	onAServingLine(t, func(t *testing.T, l line) {
		fragment := asking(bundle.ReportDeletion|bundle.IsFragment, 2, 4)
		fragment.FragmentOffset, fragment.TotalLength = 5, 10
		l.agent.cueOnward(false)
		l.before.inject(build(t, asking(bundle.ReportDeletion, 2, 1), plain, "for an application"), build(t, asking(bundle.ReportDeletion, 3, 2), plain, "queued"),
			build(t, asking(bundle.ReportDeletion, 9, 3), plain, "parked"), build(t, fragment, plain, "abc"))
		l.after.stop()
		l.agent.restart()
		l.agent.serve()
		l.agent.cueOnward(false)
		assert.Empty(t, l.before.reports())
		time.Sleep(time.Hour)
		assert.ElementsMatch(t, []string{"1 deleted 1", "2 deleted 1", "3 deleted 1", "4 deleted 1 at 5+3"}, l.before.reports())
		l.after.start()
	})
}

func TestTheEndOfASessionThatWasNotAcknowledgedIsReported(t *testing.T) {
	onAServingLine(t, func(t *testing.T, l line) {
		l.after.stop()
		l.before.inject(build(t, asking(bundle.ReportDeletion, 3, 1), plain, "discarded"))
		time.Sleep(2 * time.Second)
		snapshot, err := l.agent.host.Snapshot(1)
		require.NoError(t, err)
		require.NoError(t, l.agent.host.Cancel(snapshot.Sessions[0].ID, true))
		l.before.inject(build(t, asking(bundle.ReportDeletion, 3, 2), plain, "unanswered"))
		time.Sleep(2 * time.Hour)
		assert.Equal(t, []string{"1 deleted 3", "2 deleted 1"}, l.before.reports())
		l.after.start()
	})
}
