// SPDX-License-Identifier: GPL-3.0-or-later

// Package integration holds the tests of whole systems: the CCSDS
// interoperability scenarios, faults known from other engines, and traffic of
// real peers. It has no code of its own.
package integration
