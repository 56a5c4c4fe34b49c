// SPDX-License-Identifier: GPL-3.0-or-later

package api

import (
	"bufio"
	"cmp"
	"context"
	"encoding/base64"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"net/http"

	"github.com/dtnd-ltp/dtnd-ltp/internal/agent"
	"github.com/dtnd-ltp/dtnd-ltp/internal/bundle"
)

// restFetchBytes is the size beyond which one answer takes no more bundles.
const restFetchBytes = 64 << 20

// restFetch streams the waiting bundles in dtn7's JSON. That API has no
// acknowledgement, so they are released once the answer has been written.
func (s *Server) restFetch(w http.ResponseWriter, r *http.Request, request restRequest) error {
	endpoint, err := s.clients.endpoint(request.UUID)
	if err != nil {
		return err
	}
	var borrower agent.Borrower
	defer s.config.Agent.Abandon(&borrower)
	letters, err := s.config.Agent.Fetch(r.Context(), &borrower, endpoint, 4*MaxBatch, restFetchBytes, false)
	if err != nil {
		return err
	}
	defer agent.Finish(letters)
	w.Header().Set("Content-Type", "application/json")
	out := bufio.NewWriter(w)
	fmt.Fprint(out, `{"error":"","bundles":[`)
	var handles []uint64
	for i, letter := range letters {
		if i > 0 {
			fmt.Fprint(out, ",")
		}
		if err := writeRESTBundle(out, letter); err != nil {
			s.abort(endpoint, letter, err)
		}
		handles = append(handles, letter.Handle)
	}
	fmt.Fprint(out, "]}\n")
	if out.Flush() == nil && len(handles) > 0 && http.NewResponseController(w).Flush() == nil {
		_, _ = s.config.Agent.Release(context.WithoutCancel(r.Context()), endpoint, handles) // if not, they come again
	}
	return nil
}

type restPrimary struct {
	Flags       []string   `json:"bundleControlFlags"`
	Destination bundle.EID `json:"destination"`
	Source      bundle.EID `json:"source"`
	ReportTo    bundle.EID `json:"reportTo"`
	Created     struct {
		Date     string `json:"date"`
		Sequence uint64 `json:"sequenceNo"`
	} `json:"creationTimestamp"`
	Lifetime bundle.Millis `json:"lifetime"`
}

type named[T any] struct {
	flag T
	name string
}

var (
	bundleFlagNames = []named[bundle.Flags]{
		{bundle.ReportDeletion, "REQUESTED_DELETION_STATUS_REPORT"}, {bundle.ReportDelivery, "REQUESTED_DELIVERY_STATUS_REPORT"},
		{bundle.ReportForwarding, "REQUESTED_FORWARD_STATUS_REPORT"}, {bundle.ReportReception, "REQUESTED_RECEPTION_STATUS_REPORT"},
		{bundle.ReportTime, "REQUESTED_TIME_IN_STATUS_REPORT"}, {bundle.RequestAck, "REQUESTED_APPLICATION_ACK"},
		{bundle.MustNotFragment, "MUST_NOT_BE_FRAGMENTED"}, {bundle.AdminRecord, "ADMINISTRATIVE_PAYLOAD"}, {bundle.IsFragment, "IS_FRAGMENT"},
	}
	blockFlagNames = []named[bundle.BlockFlags]{
		{bundle.DeleteBundleIfUnknown, "DELETE_BUNDLE"}, {bundle.ReportIfUnknown, "REQUEST_STATUS_REPORT"},
		{bundle.DiscardIfUnknown, "REMOVE_BLOCK"}, {bundle.Replicate, "REPLICATE_BLOCK"},
	}
	blockNames = map[bundle.BlockType]string{
		bundle.PayloadBlock: "Payload Block", bundle.PreviousNodeBlock: "Previous Node Block",
		bundle.AgeBlock: "Bundle Age Block", bundle.HopCountBlock: "Hop Count Block",
	}
)

func flagNames[T ~uint64](flags T, known []named[T]) (names []string) {
	for _, k := range known {
		if flags&k.flag != 0 {
			names = append(names, k.name)
		}
	}
	return names
}

// encode returns the JSON of a value that cannot fail to have one.
func encode(value any) []byte {
	b, _ := json.Marshal(value)
	return b
}

func writeRESTBundle(w io.Writer, letter agent.Letter) error {
	var b bundle.Bundle
	if err := b.Parse(letter.Bundle); err != nil {
		return err
	}
	primary := restPrimary{
		Flags: flagNames(b.Flags, bundleFlagNames), Destination: b.Destination, Source: b.Source, ReportTo: b.ReportTo, Lifetime: b.Lifetime,
	}
	primary.Created.Date, primary.Created.Sequence = b.Created.Time().UTC().Format("2006-01-02 15:04:05.000"), b.Sequence
	fmt.Fprintf(w, `{"primaryBlock":%s,"canonicalBlocks":[`, encode(primary))
	for i := range b.Blocks {
		if i == len(b.Blocks)-1 {
			fmt.Fprint(w, `],"payloadBlock":`)
		} else if i > 0 {
			fmt.Fprint(w, ",")
		}
		if err := writeRESTBlock(w, &b, &b.Blocks[i]); err != nil {
			return err
		}
	}
	_, err := fmt.Fprint(w, "}")
	return err
}

func writeRESTBlock(w io.Writer, b *bundle.Bundle, block *bundle.Block) (err error) {
	fmt.Fprintf(w, `{"blockNumber":%d,"blockTypeCode":%d,"blockType":%s,"blockControlFlags":%s,"data":`,
		block.Number, block.Type, encode(cmp.Or(blockNames[block.Type], "N/A")), encode(flagNames(block.Flags, blockFlagNames)))
	switch block.Type {
	case bundle.PreviousNodeBlock:
		node, _ := b.PreviousNode()
		fmt.Fprintf(w, "%s", encode(node))
	case bundle.AgeBlock:
		age, _ := b.Age()
		fmt.Fprintf(w, `"%d ms"`, age.Milliseconds())
	case bundle.HopCountBlock:
		hops, _ := b.HopCount()
		fmt.Fprintf(w, `{"limit":%d,"count":%d}`, hops.Limit, hops.Count)
	default:
		fmt.Fprint(w, `"`)
		encoder := base64.NewEncoder(base64.StdEncoding, w)
		_, err = block.Data().WriteTo(encoder)
		err = errors.Join(err, encoder.Close())
		fmt.Fprint(w, `"`)
	}
	fmt.Fprint(w, "}")
	return err
}
