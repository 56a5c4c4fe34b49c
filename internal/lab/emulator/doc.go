// SPDX-License-Identifier: GPL-3.0-or-later

// Package emulator models one direction of a link: a queue, a transmitter of
// some rate, and a medium that delays, loses, repeats and reorders datagrams.
//
// It has no goroutine, socket or clock, so the same seed and the same calls
// give the same result in real and in virtual time. It never looks inside a datagram.
//
// The kernel's netem cannot run in virtual time, and needs privileges.
package emulator
