// SPDX-License-Identifier: GPL-3.0-or-later

// Package enginetest runs two engine.Cores, A and B, in virtual time, and
// keeps a trace of what they do. A test is a script followed by that trace:
//
//	r := enginetest.New(t, enginetest.Options{})
//	r.A.Send(50, 0)
//	r.Finish()
//	r.Expect(`
//		0.000 A: TransmissionSessionStart
//		0.000 A> EOB 0-50 cp=1
//		...
//	`)
//
// A line gives the second, the engine, and a segment sent (>) or an indication
// given (:). Sessions and serial numbers count from 1 in order of appearance;
// any session but the first is marked, as in #2. A run of data is one line,
// with its count of segments, as in x3.
//
// The rig fails the test if a segment is too long or sent on a link that is
// down, if delivered bytes are not those sent, or if a block has two fates.
package enginetest
