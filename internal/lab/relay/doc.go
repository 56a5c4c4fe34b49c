// SPDX-License-Identifier: GPL-3.0-or-later

// Package relay is a link emulator between two UDP programs, in real time.
//
// Each direction has a listening socket, an [emulator.Path] and a fixed
// destination, so a program may send from any port. Datagrams leave from the
// other direction's socket, so a program hears from the address that it sends
// to. The relay never looks inside a datagram.
package relay
