// SPDX-License-Identifier: GPL-3.0-or-later

package isp1

import (
	"fmt"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

var timerNames = [timerCount]string{"TMS", "HBT", "HBR", "CPA"}

// recorder notes what a machine does, and which timers run.
type recorder struct {
	trace   []string
	running [timerCount]bool
}

func (r *recorder) note(s string) { r.trace = append(r.trace, s) }

func (r *recorder) transmit(m message) {
	r.note("send " + [...]string{"", "PDU", "context", "heartbeat"}[m.kind])
}
func (r *recorder) transmitUrgent(d Diagnostic) { r.note(fmt.Sprintf("urgent %d", d)) }
func (r *recorder) disconnect()                 { r.note("disconnect") }
func (r *recorder) abort()                      { r.note("abort") }
func (r *recorder) stop(t timer)                { r.running[t] = false }
func (r *recorder) connected()                  { r.note("CONNECT") }
func (r *recorder) deliver(pdu []byte)          { r.note("PDU " + string(pdu)) }

func (r *recorder) start(t timer, d time.Duration) {
	r.running[t] = true
	r.note(fmt.Sprintf("%s %v", timerNames[t], d))
}

func (r *recorder) aborted(err *AbortError) {
	if err.Diagnostic < TMLProtocolError {
		r.note(fmt.Sprintf("PEER-ABORT %d", err.Diagnostic))
	} else {
		r.note(fmt.Sprintf("PROTOCOL-ABORT %d", err.Diagnostic))
	}
}

// outcome is the state, followed by the timers that run.
func (r *recorder) outcome(s state) string {
	words := []string{fmt.Sprintf("S%d", s)}
	for t, running := range r.running {
		if running {
			words = append(words, timerNames[t])
		}
	}
	return strings.Join(words, " ")
}

func data(m message) func(*machine) { return func(machine *machine) { machine.received(m) } }

var events = map[string]func(*machine){
	"open":          (*machine).open,
	"TCP connected": (*machine).tcpConnected,
	"context":       data(heartbeat{10 * time.Second, 3}.context()),
	"quiet context": data(heartbeat{}.context()),
	"bad heartbeat": data(heartbeat{10 * time.Second, 1}.context()),
	"bad protocol":  data(message{kindContext, []byte("ISP2\x00\x00\x00\x01\x00\x0a\x00\x03")}),
	"bad version":   data(message{kindContext, []byte("ISP1\x00\x00\x00\x02\x00\x0a\x00\x03")}),
	"PDU":           data(message{kindPDU, []byte("x")}),
	"heartbeat":     data(message{kind: kindHeartbeat}),
	"garbage":       data(message{}),
	"urgent":        (*machine).urgentPending,
	"SLE octet":     func(m *machine) { m.urgentReceived(OperationalRequirement) },
	"TML octet":     func(m *machine) { m.urgentReceived(BadlyFormattedMessage) },
	"release":       (*machine).release,
	"send":          func(m *machine) { m.send([]byte("x")) },
	"peer abort":    func(m *machine) { m.requestAbort(ProtocolError) },
	"reset":         (*machine).reset,
	"TCP closed":    (*machine).tcpDisconnected,
	"TCP abort":     func(m *machine) { m.fail(UnexpectedDisconnect, nil) },
	"TCP timeout":   func(m *machine) { m.fail(EstablishmentTimeout, nil) },
	"TCP error":     func(m *machine) { m.fail(TMLOtherReason, nil) },
	"TMS":           func(m *machine) { m.expired(tms) },
	"HBT":           func(m *machine) { m.expired(hbt) },
	"HBR":           func(m *machine) { m.expired(hbr) },
	"CPA":           func(m *machine) { m.expired(cpa) },
}

// columns are the states with their guards, each as the events that lead there.
var columns = map[string][]string{
	"S0 initiator":     {},
	"S1 initiator":     {"open"},
	"S2 initiator":     {"open", "TCP connected"},
	"S0 responder":     {},
	"S1 responder":     {"open"},
	"S2 before a PDU":  {"open", "context"},
	"S2 responder":     {"open", "context", "PDU"},
	"S2 no heartbeats": {"open", "quiet context", "PDU"},
	"S3 remote":        {"open", "context", "PDU", "urgent"},
	"S3 local":         {"open", "context", "PDU", "urgent", "peer abort"},
	"S3 crossed":       {"open", "context", "PDU", "peer abort", "urgent"},
	"S4 released":      {"open", "context", "PDU", "release"},
	"S4 aborted":       {"open", "context", "PDU", "peer abort"},
}

// cells follows the rows of CCSDS 913.1 4.7. Where the table leaves a dead socket
// alone, "abort" frees it.
var cells = []struct{ column, event, trace, outcome string }{
	{"S0 initiator", "open", "", "S1"},
	{"S1 initiator", "TCP connected", "send context, HBT 10s, HBR 30s, CONNECT", "S2 HBT HBR"},
	{"S0 responder", "open", "TMS 30s", "S1 TMS"},

	{"S1 initiator", "PDU", "PROTOCOL-ABORT 128, abort", "S0"},
	{"S1 responder", "bad protocol", "abort", "S0"},
	{"S1 responder", "bad version", "abort", "S0"},
	{"S1 responder", "bad heartbeat", "urgent 130, CPA 5s", "S4 CPA"},
	{"S1 responder", "context", "HBT 10s, CONNECT", "S2 TMS HBT"},
	{"S1 responder", "quiet context", "CONNECT", "S2 TMS"},
	{"S1 responder", "PDU", "abort", "S0"},
	{"S1 responder", "heartbeat", "abort", "S0"},
	{"S1 responder", "garbage", "abort", "S0"},
	{"S2 before a PDU", "PDU", "HBR 30s, PDU x", "S2 HBT HBR"},
	{"S2 responder", "PDU", "HBR 30s, PDU x", "S2 HBT HBR"},
	{"S2 initiator", "PDU", "HBR 30s, PDU x", "S2 HBT HBR"},
	{"S2 no heartbeats", "PDU", "PDU x", "S2"},
	{"S2 initiator", "heartbeat", "HBR 30s", "S2 HBT HBR"},
	{"S2 before a PDU", "heartbeat", "HBR 30s", "S2 TMS HBT HBR"},
	{"S2 initiator", "context", "PROTOCOL-ABORT 128, urgent 128, CPA 5s", "S4 CPA"},
	{"S2 before a PDU", "context", "PROTOCOL-ABORT 128, urgent 128, CPA 5s", "S4 CPA"},
	{"S2 initiator", "garbage", "PROTOCOL-ABORT 129, urgent 129, CPA 5s", "S4 CPA"},
	{"S2 before a PDU", "garbage", "PROTOCOL-ABORT 129, urgent 129, CPA 5s", "S4 CPA"},
	{"S3 remote", "PDU", "", "S3 HBT HBR"},
	{"S3 remote", "SLE octet", "PEER-ABORT 2, disconnect", "S0"},
	{"S3 remote", "TML octet", "PROTOCOL-ABORT 129, disconnect", "S0"},
	{"S3 local", "SLE octet", "disconnect", "S0"},
	{"S3 crossed", "SLE octet", "disconnect", "S0"},
	{"S4 released", "PDU", "abort", "S0"},
	{"S4 aborted", "PDU", "", "S4 CPA"},

	{"S2 initiator", "release", "disconnect", "S0"},
	{"S2 responder", "release", "HBR 30s", "S4 HBR"},
	{"S2 no heartbeats", "release", "", "S4"},
	{"S3 remote", "release", "", "S3 HBT HBR"},

	{"S1 responder", "TCP closed", "disconnect", "S0"},
	{"S2 initiator", "TCP closed", "disconnect, PROTOCOL-ABORT 133", "S0"},
	{"S3 remote", "TCP closed", "disconnect, PROTOCOL-ABORT 134", "S0"},
	{"S3 local", "TCP closed", "disconnect", "S0"},
	{"S4 released", "TCP closed", "disconnect", "S0"},
	{"S4 aborted", "TCP closed", "disconnect", "S0"},

	{"S2 initiator", "send", "send PDU, HBT 10s", "S2 HBT HBR"},
	{"S3 remote", "send", "", "S3 HBT HBR"},

	{"S2 initiator", "peer abort", "urgent 3, CPA 5s", "S4 CPA"},
	{"S3 remote", "peer abort", "", "S3 HBT HBR"},

	{"S1 responder", "urgent", "abort", "S0"},
	{"S2 initiator", "urgent", "", "S3 HBT HBR"},
	{"S4 released", "urgent", "abort", "S0"},
	{"S4 aborted", "urgent", "", "S3 CPA"},

	{"S1 initiator", "reset", "abort", "S0"},
	{"S2 responder", "reset", "abort", "S0"},
	{"S3 remote", "reset", "abort", "S0"},

	{"S1 initiator", "TCP abort", "PROTOCOL-ABORT 133, abort", "S0"},
	{"S1 responder", "TCP abort", "abort", "S0"},
	{"S2 responder", "TCP abort", "PROTOCOL-ABORT 133, abort", "S0"},
	{"S3 remote", "TCP abort", "PROTOCOL-ABORT 133, abort", "S0"},
	{"S3 local", "TCP abort", "abort", "S0"},
	{"S4 released", "TCP abort", "abort", "S0"},

	{"S1 initiator", "TCP timeout", "PROTOCOL-ABORT 131, abort", "S0"},
	{"S2 initiator", "TCP timeout", "PROTOCOL-ABORT 131, abort", "S0"},

	{"S1 initiator", "TCP error", "PROTOCOL-ABORT 199, abort", "S0"},
	{"S1 responder", "TCP error", "abort", "S0"},
	{"S2 initiator", "TCP error", "PROTOCOL-ABORT 199, abort", "S0"},
	{"S3 remote", "TCP error", "PROTOCOL-ABORT 199, abort", "S0"},
	{"S3 local", "TCP error", "abort", "S0"},
	{"S4 aborted", "TCP error", "abort", "S0"},

	{"S1 responder", "TMS", "abort", "S0"},
	{"S2 before a PDU", "TMS", "PROTOCOL-ABORT 131, abort", "S0"},
	{"S2 initiator", "HBT", "send heartbeat, HBT 10s", "S2 HBT HBR"},
	{"S2 initiator", "HBR", "PROTOCOL-ABORT 132, abort", "S0"},
	{"S3 remote", "HBR", "PROTOCOL-ABORT 135, abort", "S0"},
	{"S3 local", "HBR", "abort", "S0"},
	{"S4 released", "HBR", "abort", "S0"},
	{"S4 aborted", "CPA", "abort", "S0"},

	// The table has these as not applicable, but they can happen.
	{"S3 remote", "HBT", "", "S3 HBT HBR"},
	{"S3 crossed", "CPA", "abort", "S0"},
	{"S4 released", "reset", "abort", "S0"},
}

func newRecorded(t testing.TB, initiator bool) (*machine, *recorder) {
	config, err := Config{Heartbeat: 10 * time.Second, DeadFactor: 3, MaxPDUSize: 64}.withDefaults()
	require.NoError(t, err)
	r := new(recorder)
	return &machine{do: r, config: config, initiator: initiator}, r
}

func TestStateTable(t *testing.T) {
	for _, cell := range cells {
		t.Run(cell.column+"/"+cell.event, func(t *testing.T) {
			m, r := newRecorded(t, strings.HasSuffix(cell.column, "initiator"))
			for _, event := range columns[cell.column] {
				events[event](m)
			}
			require.Equal(t, cell.column[:2], r.outcome(m.state)[:2])
			r.trace = nil
			events[cell.event](m)
			assert.Equal(t, cell.trace, strings.Join(r.trace, ", "))
			assert.Equal(t, cell.outcome, r.outcome(m.state))
		})
	}
}

// FuzzStream checks that a responder does the same however TCP cuts the stream.
