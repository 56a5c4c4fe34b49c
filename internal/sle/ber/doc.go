// SPDX-License-Identifier: GPL-3.0-or-later

// Package ber encodes and decodes the part of the ASN.1 Basic Encoding Rules
// (ITU-T X.690) that SLE uses. One function describes a type for both
// directions. Output has definite, minimal lengths, so it is also DER. Input
// may use indefinite lengths and constructed strings; its nesting is bounded,
// and nothing is allocated from a length that it states.
//
// No library is used because none fits. encoding/asn1 and cryptobyte refuse
// indefinite lengths. go-asn1-ber/asn1-ber takes them, but its limits on size
// and nesting are process-wide variables, which a library may not set for its
// host, and it builds a heap node for every element and copies the contents
// again at every level.
//
// The package knows nothing of SLE's types.
package ber
