// SPDX-License-Identifier: GPL-3.0-or-later

package sim

import (
	"context"
	"fmt"

	"github.com/dtnd-ltp/dtnd-ltp/engine"
)

// Remedy is a way of dealing with loss.
type Remedy struct {
	Name   string
	repeat engine.Repeat
	coding bool
}

// Remedies are those that can be compared, by the settings that select them.
var Remedies = []Remedy{{Name: "plain LTP"}, {Name: `repeat = "auto"`, repeat: engine.RepeatAll}, {Name: `coding = "auto"`, coding: true}}

// Mean is what a transfer came to over several seeds.
type Mean struct {
	Remedy          string  `json:"remedy"`
	Loss            float64 `json:"loss"`
	DeliverySeconds float64 `json:"delivery_seconds"`
	// Cost is the bytes on the link, both ways, for each byte of payload.
	Cost float64 `json:"link_bytes_per_byte"`
}

// Compare runs the transfer with each of the [Remedies], and so many seeds from its own on. Every bundle must arrive.
func (t Transfer) Compare(ctx context.Context, seeds uint64) (means []Mean, _ error) {
	for _, remedy := range Remedies {
		run, mean := t, Mean{Remedy: remedy.Name, Loss: t.Loss}
		run.Peer.Repeat, run.Peer.Coding = remedy.repeat, remedy.coding
		for i := range seeds {
			run.Seed = t.Seed + i
			r, err := run.Run(ctx)
			if err != nil {
				return nil, err
			}
			if r.Delivered < r.Bundles {
				return nil, fmt.Errorf("with %s at %.3g%% loss, the plan or the lifetime ended before every bundle was delivered", remedy.Name, 100*t.Loss)
			}
			mean.DeliverySeconds += r.DeliverySeconds / float64(seeds)
			mean.Cost += float64(r.BytesOnLink) / float64(t.Size) / float64(seeds)
		}
		means = append(means, mean)
	}
	return means, nil
}

// Sweep is [Transfer.Compare] at losses from none to the transfer's. They lie closer near zero, where the first loss costs a round trip.
func (t Transfer) Sweep(ctx context.Context, seeds uint64) (rows [][]Mean, _ error) {
	highest := t.Loss
	for _, share := range []float64{0, 0.005, 0.05, 0.25, 0.5, 0.75, 1} {
		t.Loss = share * highest
		row, err := t.Compare(ctx, seeds)
		if err != nil {
			return nil, err
		}
		rows = append(rows, row)
	}
	return rows, nil
}
