// SPDX-License-Identifier: GPL-3.0-or-later

package udp

import (
	"os"
	"runtime"
	"sync/atomic"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/dtnd-ltp/dtnd-ltp/link"
)

func TestASocketThatIsNeverEmptyLetsOthersBeServed(t *testing.T) {
	defer runtime.GOMAXPROCS(runtime.GOMAXPROCS(1))
	a, b := pair(t, offload, offload)
	out, in, err := os.Pipe()
	require.NoError(t, err)
	defer func() { require.NoError(t, out.Close()) }()
	var served atomic.Bool
	go func() {
		_, _ = out.Read(make([]byte, 1))
		served.Store(true)
	}()
	trains := []link.Train{randomTrain(2, 60_000, 0)}
	runtime.Gosched() // the reader now waits in the poller
	require.NoError(t, in.Close())
	for range 4 * turnBytes / 60_000 {
		require.NoError(t, a.Send(trains))
		_, err := b.Receive()
		require.NoError(t, err)
	}
	require.True(t, served.Load())
}
