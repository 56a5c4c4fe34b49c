// SPDX-License-Identifier: GPL-3.0-or-later

package udp

import (
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/dtnd-ltp/dtnd-ltp/link"
)

// BenchmarkLoopback streams 1400-byte segments between two goroutines. The
// portable mode is the standard library with one call a datagram.
func BenchmarkLoopback(b *testing.B) {
	const (
		burst  = 4 * 46 * 1400
		window = 8 // bursts in flight: few enough that none is dropped
	)
	for _, m := range modes {
		b.Run(m.name, func(b *testing.B) {
			from, to := pair(b, m, m)
			inFlight, closed := make(chan struct{}, window), make(chan struct{})
			go func() {
				defer close(closed)
				received := 0
				for trains, err := to.Receive(); err == nil; trains, err = to.Receive() {
					for _, train := range trains {
						received += len(train.Bytes)
					}
					for ; received >= burst; received -= burst {
						<-inFlight
					}
				}
			}()
			trains := []link.Train{randomTrain(2, burst, 1400)}
			b.ReportAllocs()
			for b.Loop() {
				select {
				case inFlight <- struct{}{}:
					require.NoError(b, from.Send(trains))
				case <-closed:
					b.Fatal("datagrams were dropped: allow socket buffers of 4 MiB")
				}
			}
			b.ReportMetric(8*burst*float64(b.N)/b.Elapsed().Seconds()/1e9, "Gbit/s")
		})
	}
}
