// SPDX-License-Identifier: GPL-3.0-or-later

package bundle

import (
	"errors"
	"fmt"
)

var (
	// ErrMalformed is RFC 9171's "block unintelligible": bad structure or a bad CRC.
	ErrMalformed = errors.New("malformed bundle")
	// ErrUnsupported is RFC 9171's "block unsupported": an unknown block has the bundle deleted.
	ErrUnsupported = errors.New("unsupported block")
	// ErrVersion6 is an [ErrMalformed] for a bundle of the protocol's previous version.
	ErrVersion6 = malformed("it is BPv6 (RFC 5050), and this node takes only BPv7; " +
		"set the sender to version 7, which for HDTN's programs is --use-bp-version-7, and for DTNME's -V 7")
	// ErrLocalNode marks a bundle that names ipn:!.N, and has left its node or is about to.
	ErrLocalNode = errors.New("a LocalNode ID (ipn:!.N) has no meaning outside its node (RFC 9758 5.4)")
	// ErrIncomplete says that more fragments are needed.
	ErrIncomplete = errors.New("fragments are missing")
)

var (
	errTruncated = malformed("truncated")
	errTrailing  = malformed("bytes after the end")
	errHead      = malformed("reserved or misplaced CBOR head")
	errUint      = malformed("expected an unsigned integer")
	errBytes     = malformed("expected a byte string of definite length")
	errArray     = malformed("expected an array")
	errItems     = malformed("array has the wrong number of items")
	errNesting   = malformed("block nests too deeply")
	errStart     = malformed("does not start with an array of indefinite length")
	errVersion   = malformed("version is not 7")
	errSDNV      = malformed("BPv6 number is too long")
	errCRCType   = malformed("undefined CRC type")
	errCRCSize   = malformed("CRC has the wrong size for its type")

	errDTN      = malformed("dtn endpoint ID is neither none nor text")
	errEIDSize  = malformed(fmt.Sprintf("endpoint ID is longer than %d bytes", maxSSP))
	errIPNRange = malformed("allocator or node number of a three-element ipn ID exceeds 32 bits")

	errBlocks        = malformed(fmt.Sprintf("more than %d unknown blocks", maxUnknownBlocks))
	errPayload       = malformed("does not end with a payload block")
	errPayloadNumber = malformed("payload block's number is not 1")
	errNumber        = malformed("block number is zero or used twice")
	errRepeated      = malformed("more than one payload, previous node, age or hop count block")
	errExtension     = malformed("extension block's data is not what its type calls for")
	errNoAge         = malformed("neither a creation time nor an age block")
	errReports       = malformed("anonymous bundle or administrative record asks for status reports")
	errAnonymous     = malformed("anonymous bundle allows fragmentation")
	errFragmented    = malformed("fragment of a bundle that must not be fragmented")
	errExtent        = malformed("fragment ends beyond its total length")
	errMismatch      = malformed("not fragments of one bundle")
)

func malformed(cause string) error { return fmt.Errorf("%w: %s", ErrMalformed, cause) }
