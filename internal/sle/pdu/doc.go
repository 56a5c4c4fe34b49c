// SPDX-License-Identifier: GPL-3.0-or-later

// Package pdu codes the PDUs of the Return All Frames service (CCSDS 911.1) and
// the Forward CLTU service (CCSDS 912.1), for user and provider. Versions 4 and
// 5 differ only in the values that GET-PARAMETER returns, which are not coded.
//
// It knows nothing of connections, of states, or of what credentials hold.
package pdu
