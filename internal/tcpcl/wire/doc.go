// SPDX-License-Identifier: GPL-3.0-or-later

// Package wire is the format of TCPCLv4 (RFC 9174): the contact header and the messages.
// It leaves a segment's data in the stream, and knows nothing of sessions.
package wire
