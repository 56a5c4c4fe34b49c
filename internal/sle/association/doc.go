// SPDX-License-Identifier: GPL-3.0-or-later

// Package association joins the three layers of ISP1 for one side of an SLE
// association: it signs, encodes and sends PDUs, and receives, decodes and
// authenticates them. It also checks the settings that user and provider share.
//
// It knows nothing of a service's states, or of frames.
package association
