// SPDX-License-Identifier: GPL-3.0-or-later

// Package engine is the Licklider Transmission Protocol (RFC 5326) under the
// CCSDS 734.1 profile. It carries blocks for any client service, and knows
// nothing of bundles or contact plans.
//
// Most programs want [Engine], which runs the protocol on real links and keeps
// its sessions in a store:
//
//	e, err := engine.Open(config, engine.Options{Link: socket, Store: "state"})
//	e.Handle(service, func(engine.Indication) { ... })
//	e.Start()
//	e.Transmit(ctx, engine.Request{...})
//
// [Core] is the protocol alone, for simulators and other drivers. It has no
// goroutine, socket or clock. Its driver calls [Core.Register] for each client
// service, and then repeats these steps:
//
//  1. Give it what has happened: [Core.Receive], [Core.Cue], [Core.Transmit]
//     and the other requests, and [Core.Advance] once [Core.Deadline] has come.
//  2. Act on everything that [Core.Indication] yields.
//  3. Send what [Core.Poll] yields.
//  4. With a [Journal] that wants a commit: call [Core.Persist], commit, and
//     call [Core.Advance] when the commit is durable.
//
// The core holds back each segment that depends on the journal until its
// ticket is durable, so a report never claims what a crash would lose. Step 2
// comes before step 4, so that a client's record of an indication shares a
// commit with the state change that caused it.
//
// # The source
//
// A file's name starts with its part of the package:
//
//	config, service, status  what callers give and get
//	engine     the runner, which alone has goroutines, a clock and a store
//	core       the state machine, its peers and its clock
//	sender     a transmission session (RFC 5326 8.1)
//	receiver   a reception session (8.2)
//	cancel     the cancellation of either
//	wait       the timers of both: what the peer can have answered by now
//	link       cues, and segments on their way in and out
//	coding     parity for the data of both, and what is rebuilt from it
//	journal    what is kept across restarts; the rest only marks what has changed
//
// The procedures of RFC 5326 6 are these:
//
//	6.1, 6.4   Start and Stop Transmission        link_cue.go           Cue
//	6.2, 6.3   Start Checkpoint and RS Timer      wait.go               start
//	6.5        Suspend Timers                     wait.go               suspend
//	6.6        Resume Timers                      wait.go               resume
//	6.7        Retransmit Checkpoint              sender_checkpoint.go  unanswered
//	6.8        Retransmit RS                      receiver_report.go    unanswered
//	6.9        Signify Red-Part Reception         receiver.go           deliver
//	6.10       Signify Green-Part Arrival         receiver.go           receiveGreen
//	6.11       Send Reception Report              receiver_report.go    receiveCheckpoint
//	6.12       Signify Transmission Completion    sender_completion.go  settle
//	6.13       Retransmit Data                    sender_repair.go      receiveReport
//	6.14       Stop RS Timer                      receiver_report.go    receiveReportAck
//	6.15       Start Cancel Timer                 wait.go               start
//	6.16       Retransmit Cancellation Segment    cancel.go             unanswered
//	6.17       Acknowledge Cancellation           cancel.go             receiveCancel
//	6.18       Stop Cancel Timer                  cancel.go             finish
//	6.19       Cancel Session                     sender.go             abort
//	6.19       Cancel Session                     receiver.go           abort
//	6.20       Close Session                      sender.go             close
//	6.20       Close Session                      receiver.go           close
//	6.21       Handle Miscolored Segment          receiver.go           miscolored
//	6.22       Handling System Error Conditions   receiver.go           accepts
package engine
