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
package engine
