// SPDX-License-Identifier: GPL-3.0-or-later

package dtn7

import (
	"bytes"
	"errors"
	"fmt"
	"regexp"
	"strings"
	"time"

	"github.com/dtn7/cboring"

	"github.com/dtnd-ltp/dtnd-ltp/internal/bundle"
)

// ErrRejected marks a bundle that dtnd will not take, however often it is offered.
var ErrRejected = errors.New("dtn7-go rejects it")

func rejected(format string, args ...any) error {
	return fmt.Errorf("%w: %w", ErrRejected, fmt.Errorf(format, args...))
}

var dtnNode = regexp.MustCompile(`^dtn:(none$|//[\w\-.~!$&'()*+,;=]+/)`)

// uri writes an ipn or dtn ID as dtn7-go does: with two numbers, or with the very bytes that it came with.
func uri(e bundle.EID) string {
	const scheme = 2 // the bytes before the scheme-specific part
	if ssp, err := cboring.ReadTextString(bytes.NewReader(e.AppendCBOR(nil)[scheme:])); err == nil && e.Scheme() == bundle.SchemeDTN {
		return "dtn:" + ssp
	}
	return e.Key()
}

// CheckEID says why dtn7-go does not accept an endpoint ID, if it does not.
func CheckEID(e bundle.EID) error {
	switch node, service, isIPN := e.IPN(); {
	case isIPN && (node == 0 || service == 0):
		return fmt.Errorf("%v has a number 0", e)
	case isIPN:
		return nil
	case e.Scheme() != bundle.SchemeDTN:
		return fmt.Errorf("%v is neither dtn nor ipn", e)
	case !dtnNode.MatchString(uri(e)):
		return fmt.Errorf("%v does not start with a node name of letters, digits and -._~!$&'()*+,;=", e)
	case strings.Contains(uri(e), "\n"):
		return fmt.Errorf("%v has a newline", e)
	}
	return nil
}

// Present returns the ID by which dtnd knows a node: ipn:N.1 in place of ipn:N.0.
func Present(node bundle.EID) bundle.EID {
	if number, service, isIPN := node.IPN(); isIPN && service == 0 {
		return bundle.IPN(number, 1)
	}
	return node
}

var quirks = bundle.Quirks{CheckEID: CheckEID}

// mend has the Previous Node block name the peer as dtnd knows it, which spares an
// echo, and changes the encodings that dtnd could not read. [Check] says what remains.
func mend(b *bundle.Bundle, peer bundle.EID) {
	switch previous, ok := b.PreviousNode(); {
	case !ok:
		b.RemoveBlock(bundle.PreviousNodeBlock) // one that cannot be read
	case previous.Node() == peer.Node():
		b.SetPreviousNode(Present(peer))
	default:
		b.SetPreviousNode(Present(previous))
	}
	_ = b.Avoid(&quirks)
}

// remedy is for the ID that is at fault if it is a node's own, which is what our send gives as the source by default.
func remedy(b *bundle.Bundle, fault bundle.EID) string {
	if fault != b.Source || fault.IsNone() || CheckEID(Present(fault)) != nil {
		return ""
	}
	return fmt.Sprintf("; if dtnd-ltp made it, send with --from %v", Present(fault))
}

// Check returns an [ErrRejected] for a valid bundle that dtn7-go 0.10.1 does not accept.
// What crashes dtnd, a bundle without a payload block, does not parse in the first place.
func Check(b *bundle.Bundle, now time.Time) error {
	previous, _ := b.PreviousNode()
	for i, e := range []bundle.EID{b.Destination, b.Source, b.ReportTo, previous} {
		if err := CheckEID(e); err != nil {
			return rejected("its %s %w%s", [...]string{"destination", "source", "report-to ID", "previous node"}[i], err, remedy(b, e))
		}
	}
	if err := b.Conforms(); err != nil {
		return rejected("%w", err)
	}
	if hops, counted := b.HopCount(); counted && hops.Exceeded() {
		return rejected("its hop count of %d is above its limit", hops.Count)
	}
	// The product overflows here as it does in dtn7-go.
	if b.Created != 0 && now.After(b.Created.Time().Add(time.Duration(b.Lifetime)*time.Millisecond)) {
		return rejected("it takes a lifetime of %d ms to have run out", b.Lifetime)
	}
	for i := range b.Blocks {
		switch k := &b.Blocks[i]; {
		case k.Type == bundle.PayloadBlock && k.Flags&bundle.ReportIfUnknown != 0:
			return rejected("its payload block asks for a report if it cannot be processed")
		case k.Type == bundle.HopCountBlock, k.Type == bundle.PreviousNodeBlock:
			if err := checkEncoding(k.Data()); err != nil {
				return err
			}
		}
	}
	whole := b.Bytes()
	return checkEncoding(whole.Slice(1, whole.Len()-1))
}
