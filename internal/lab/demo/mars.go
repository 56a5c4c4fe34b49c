// SPDX-License-Identifier: GPL-3.0-or-later

package demo

import (
	"context"
	"fmt"
	"io"
	"time"

	"github.com/dtnd-ltp/dtnd-ltp/engine"
	"github.com/dtnd-ltp/dtnd-ltp/internal/lab/sim"
)

// toMars simulates a link on which each round of repair costs twenty minutes.
func toMars(ctx context.Context) ([]sim.Mean, error) {
	return sim.Transfer{
		Start: time.Now(), Size: 10e6, BundleSize: 1e6, Lifetime: 24 * time.Hour, Loss: 0.1, From: 1, To: 2, Seed: 1,
		Peer: engine.Peer{Rate: 2e6, LightTime: 10 * time.Minute},
	}.Compare(ctx, 1)
}

func tellOfMars(out io.Writer, means []sim.Mean) {
	fmt.Fprintln(out, "\nThe same code in virtual time sends 10 MB to Mars, 10 light minutes away, at 2 Mbit/s and 10% loss:")
	for _, m := range means {
		fmt.Fprintf(out, "  %-16s %5.1f minutes, for %.2f times the bytes\n", m.Remedy, m.DeliverySeconds/60, m.Cost)
	}
}
