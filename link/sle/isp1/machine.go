// SPDX-License-Identifier: GPL-3.0-or-later

package isp1

import "time"

// state is a state of the transport mapping layer (4.3).
type state uint8

const (
	closed       state = iota // S0
	starting                  // S1
	transferring              // S2
	peerAborting              // S3
	closing                   // S4
)

type timer uint8

const (
	tms timer = iota // start-up
	hbt              // heartbeat transmit
	hbr              // heartbeat receive
	cpa              // close after peer abort
	timerCount
)

// actions are what the state table does to TCP, to timers and to the higher
// layers. None of them blocks.
type actions interface {
	transmit(message)
	// transmitUrgent also discards whatever is still unsent.
	transmitUrgent(Diagnostic)
	disconnect()
	abort()
	start(timer, time.Duration)
	stop(timer)
	connected()
	deliver(pdu []byte)
	aborted(*AbortError)
}

// machine is the state table of 4.7, a method to a row. It does no I/O, and
// ignores the events that the table marks as not applicable.
type machine struct {
	do         actions
	config     Config
	initiator  bool
	state      state
	heartbeat  heartbeat
	firstPDU   bool // a responder still waits for it
	localAbort bool
}

// open is the initiator's CONNECT request and the responder's TCP CONNECT indication.
func (m *machine) open() {
	m.state = starting
	if !m.initiator {
		m.do.start(tms, m.config.StartTimeout)
	}
}

// tcpConnected is the TCP CONNECT confirmation.
func (m *machine) tcpConnected() {
	m.heartbeat = heartbeat{m.config.Heartbeat, m.config.DeadFactor}
	m.transmit(m.heartbeat.context())
	m.restartHBR()
	m.state = transferring
	m.do.connected()
}

// received is the TCP DATA indication.
func (m *machine) received(msg message) {
	switch {
	case m.state == starting && m.initiator:
		m.fail(TMLProtocolError, nil)
	case m.state == starting:
		m.receivedFirst(msg)
	case m.state == transferring:
		m.receivedInTransfer(msg)
	case m.state == closing && !m.localAbort:
		m.reset()
	}
}

func (m *machine) receivedFirst(msg message) {
	proposal, ok := parseContext(msg)
	switch {
	case !ok:
		m.reset()
	case !m.config.AcceptHeartbeat(proposal.interval, proposal.deadFactor):
		m.peerAbort(HeartbeatNotAcceptable)
	default:
		m.heartbeat, m.firstPDU, m.state = proposal, true, transferring
		m.restartHBT()
		m.do.connected()
	}
}

func (m *machine) receivedInTransfer(msg message) {
	switch msg.kind {
	case kindPDU:
		if m.firstPDU {
			m.do.stop(tms)
			m.firstPDU = false
		}
		m.restartHBR()
		m.do.deliver(msg.body)
	case kindHeartbeat:
		m.restartHBR()
	case kindContext:
		m.indicate(TMLProtocolError, nil)
		m.peerAbort(TMLProtocolError)
	default:
		m.indicate(BadlyFormattedMessage, nil)
		m.peerAbort(BadlyFormattedMessage)
	}
}

// urgentPending is the TCP URGENT-DATA indication.
func (m *machine) urgentPending() {
	switch {
	case m.state == transferring, m.state == closing && m.localAbort:
		m.state = peerAborting
	case m.state == starting, m.state == closing:
		m.reset()
	}
}

// urgentReceived is the TCP DATA indication that brings the urgent octet.
func (m *machine) urgentReceived(d Diagnostic) {
	if m.state != peerAborting {
		return
	}
	if !m.localAbort {
		m.do.aborted(&AbortError{Diagnostic: d, Remote: true})
	}
	m.do.disconnect()
	m.cleanUp()
}

// release is the DISCONNECT request.
func (m *machine) release() {
	switch {
	case m.state != transferring:
	case m.initiator:
		m.do.disconnect()
		m.cleanUp()
	default:
		m.do.stop(hbt)
		m.restartHBR()
		m.state = closing
	}
}

// tcpDisconnected is the TCP DISCONNECT indication.
func (m *machine) tcpDisconnected() {
	if m.state == closed {
		return
	}
	m.do.disconnect()
	if m.state == peerAborting {
		m.indicate(DisconnectDuringAbort, nil)
	} else {
		m.indicate(UnexpectedDisconnect, nil)
	}
	m.cleanUp()
}

// send is the SLE-PDU request. It reports whether the PDU was taken.
func (m *machine) send(pdu []byte) bool {
	if m.state == transferring {
		m.transmit(message{kindPDU, pdu})
	}
	return m.state == transferring
}

// requestAbort is the PEER-ABORT request.
func (m *machine) requestAbort(d Diagnostic) {
	switch m.state {
	case transferring:
		m.peerAbort(d)
	case peerAborting:
		m.localAbort = true
	}
}

// reset is the RESET request. It also works while closing, which can last for
// ever when there are no heartbeats.
func (m *machine) reset() {
	if m.state != closed {
		m.do.abort()
		m.cleanUp()
	}
}

// fail takes TCP's ABORT indication, timeout and error. They differ only in
// whether TCP still has to be told to abort, and a socket must be freed anyway.
func (m *machine) fail(d Diagnostic, cause error) {
	m.indicate(d, cause)
	m.reset()
}

// expired takes the timeouts.
func (m *machine) expired(t timer) {
	switch {
	case t == hbt:
		if m.state == transferring {
			m.transmit(message{kind: kindHeartbeat})
		}
	case m.state == peerAborting:
		m.fail(TimeoutDuringAbort, nil)
	case t == tms:
		m.fail(EstablishmentTimeout, nil)
	case t == hbr:
		m.fail(HeartbeatTimeout, nil)
	default:
		m.reset()
	}
}

// indicate issues PROTOCOL-ABORT if the higher layers know of the association
// and have not ended it themselves.
func (m *machine) indicate(d Diagnostic, cause error) {
	if m.state == starting && m.initiator || m.state == transferring || m.state == peerAborting && !m.localAbort {
		m.do.aborted(&AbortError{Diagnostic: d, Err: cause})
	}
}

// peerAbort is the compound action of 4.6.2.
func (m *machine) peerAbort(d Diagnostic) {
	m.do.transmitUrgent(d)
	m.stopTimers()
	m.do.start(cpa, m.config.CloseTimeout)
	m.localAbort, m.state = true, closing
}

func (m *machine) transmit(msg message) {
	m.do.transmit(msg)
	m.restartHBT()
}

func (m *machine) restartHBT() {
	if m.heartbeat.interval > 0 {
		m.do.start(hbt, m.heartbeat.interval)
	}
}

func (m *machine) restartHBR() {
	if m.heartbeat.interval > 0 {
		m.do.start(hbr, m.heartbeat.interval*time.Duration(m.heartbeat.deadFactor))
	}
}

func (m *machine) stopTimers() {
	for t := range timerCount {
		m.do.stop(t)
	}
}

func (m *machine) cleanUp() {
	m.stopTimers()
	m.state = closed
}
