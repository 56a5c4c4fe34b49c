// SPDX-License-Identifier: GPL-3.0-or-later

package client

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"net/http"
	"net/url"
	"slices"
	"strconv"
	"time"

	"github.com/dtnd-ltp/dtnd-ltp/internal/apiwire"
)

var errUntracked = errors.New("the bundles were sent without SendOptions.Track")

// SendOptions say how payloads are sent. The zero value takes the node's defaults.
type SendOptions struct {
	// From is the source endpoint. The default is the node's ID.
	From string
	// Lifetime is how long the bundles are of use. The default is a day.
	Lifetime time.Duration
	// HopLimit, unless zero, is the most hops that a bundle may make.
	HopLimit uint8
	// Urgent has the bundles skip aggregation and go ahead of others.
	Urgent bool
	// Flush sends them without waiting for more to fill their block.
	Flush bool
	// Track follows them to the next hop, for [Receipt.Wait], and implies Flush.
	// It takes up a connection until they have all ended or the client is closed.
	Track bool
	// ReportTo, unless empty, is the endpoint to which nodes are asked to report the bundles' delivery or deletion. Each
	// report arrives as a payload, in the form of RFC 9171 6.1.1. ReportHops also asks each node to report reception and forwarding.
	ReportTo   string
	ReportHops bool
}

func (o SendOptions) query(to string) url.Values {
	query := url.Values{"to": {to}}
	for key, set := range map[string]bool{"urgent": o.Urgent, "flush": o.Flush, "wait": o.Track} {
		if set {
			query.Set(key, "true")
		}
	}
	if o.From != "" {
		query.Set("from", o.From)
	}
	if o.ReportTo != "" {
		query.Set("report_to", o.ReportTo)
		query.Set("reports", "delivery,deletion")
	}
	if o.ReportHops {
		query.Set("reports", "reception,forwarding,delivery,deletion")
	}
	if o.Lifetime != 0 {
		query.Set("lifetime", o.Lifetime.String())
	}
	if o.HopLimit != 0 {
		query.Set("hop_limit", strconv.Itoa(int(o.HopLimit)))
	}
	return query
}

// Receipt stands for the bundles that a node has accepted in one call of [Client.Send].
type Receipt struct {
	// IDs are those of the bundles, in the order of their payloads.
	IDs []string
	// Warning, unless empty, tells people why a bundle will expire before the contact plan lets it leave.
	Warning string

	ended       chan struct{} // nil unless they are tracked
	outcomes    []error
	unconfirmed bool
	err         error
}

// Send has the node make a bundle of each payload for the endpoint to, and returns
// once they are durable. The node takes all or none, and up to 4,096, which share a sync.
// The context bounds this call, and not the tracking that may follow it.
//
// If Send fails, a Read of one of the payloads may still be in progress.
func (c *Client) Send(ctx context.Context, to string, options SendOptions, payloads ...Payload) (*Receipt, error) {
	if len(payloads) == 0 {
		receipt := &Receipt{ended: make(chan struct{})}
		close(receipt.ended)
		return receipt, nil
	}
	if err := ctx.Err(); err != nil {
		return nil, err
	}
	exchange, cancel := c.caller.Bind(context.WithoutCancel(ctx))
	defer context.AfterFunc(ctx, cancel)()
	response, err := c.submit(exchange, options.query(to), payloads) //nolint:bodyclose // the answer owns it
	if err != nil {
		cancel()
		return nil, endedBy(ctx, err)
	}
	a := answer{c.caller, response, json.NewDecoder(response.Body), cancel}
	accepted, err := a.next()
	if err == nil && len(accepted.IDs) != len(payloads) {
		err = fmt.Errorf("%s answered with %d IDs for %d payloads: is it a dtnd-ltp node?", c.caller.URL, len(accepted.IDs), len(payloads))
	}
	if err != nil {
		a.close()
		return nil, endedBy(ctx, err)
	}
	receipt := &Receipt{IDs: accepted.IDs, Warning: accepted.Warning}
	if options.Track {
		receipt.ended = make(chan struct{})
		go receipt.track(a, slices.Clone(accepted.IDs))
	} else {
		a.close()
	}
	return receipt, nil
}

// endedBy tells a deadline from a cancellation, which are the same to the exchange.
func endedBy(ctx context.Context, err error) error {
	if ctx.Err() != nil && errors.Is(err, context.Canceled) {
		return ctx.Err()
	}
	return err
}

func (c *Client) submit(ctx context.Context, query url.Values, payloads []Payload) (*http.Response, error) {
	request, err := c.caller.Request(ctx, http.MethodPost, "send", query, nil)
	if err != nil {
		return nil, err
	}
	// A length of zero would have net/http read nothing, so an empty payload is checked in a sequence.
	if p := payloads[0]; len(payloads) == 1 && p.size != 0 {
		request.Header.Set("Content-Type", "application/octet-stream")
		request.Body, request.ContentLength = io.NopCloser(new(p.open(0))), max(p.size, -1)
		if p.size < 0 || p.size >= apiwire.LargeBody {
			request.Header.Set("Expect", "100-continue")
		}
	} else {
		request.Header.Set("Content-Type", apiwire.SequenceType)
		request.Body, request.ContentLength = io.NopCloser(&sequenceReader{payloads: payloads}), -1
	}
	return c.caller.Do(request)
}

// answer is the node's to a request to send: one line at once and, if the bundles are tracked, one when they have ended.
type answer struct {
	caller   *apiwire.Caller
	response *http.Response
	lines    *json.Decoder
	cancel   context.CancelFunc
}

func (a answer) next() (result apiwire.SendResult, _ error) {
	if err := a.lines.Decode(&result); err != nil {
		return result, a.caller.Blame(a.response.Request.Context(), err)
	}
	return result, nil
}

func (a answer) close() {
	apiwire.CloseBody(a.response)
	a.cancel()
}

func (r *Receipt) track(a answer, ids []string) {
	defer close(r.ended)
	defer a.close()
	result, err := a.next()
	if err != nil {
		r.err = err
		return
	}
	r.outcomes, r.unconfirmed = outcomesOf(ids, result), result.State == "sent" || result.Unconfirmed
}

// Wait returns how each bundle ended, in order, once all have: nil if the next hop
// acknowledged it, or a [*FailedError]. It needs [SendOptions.Track]. Its own error
// says only that their fate is not known, and the bundles stay queued.
// It may be called again, and by several goroutines.
//
// A next hop that is configured as one_way acknowledges nothing, and nil then
// means only that the bundle was sent. [Receipt.Unconfirmed] tells the two apart.
func (r *Receipt) Wait(ctx context.Context) ([]error, error) {
	err := errUntracked
	if r.ended != nil {
		select {
		case <-r.ended:
			err = r.err
		case <-ctx.Done():
			err = ctx.Err()
		}
	}
	if err != nil {
		return nil, fmt.Errorf("the bundles are queued, but their fate is not known: %w", err)
	}
	return slices.Clone(r.outcomes), nil
}

// Unconfirmed reports, once [Receipt.Wait] has given the outcomes, that some bundle
// was sent over a one-way link. Nothing says whether such a bundle has arrived.
func (r *Receipt) Unconfirmed() bool {
	select {
	case <-r.ended:
		return r.unconfirmed
	default:
		return false
	}
}
