// SPDX-License-Identifier: GPL-3.0-or-later

package bundle

import (
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/dtnd-ltp/dtnd-ltp/internal/base/rope"
)

func TestNameSaysWhatItsBundleDoes(t *testing.T) {
	for i, text := range []string{"ipn:1.0", "ipn:977000.1.5", "dtn://moon/in-box-1-2", "scheme-9:8101"} {
		e, err := ParseEID(text)
		require.NoError(t, err)
		flags := Flags(i%2) * (ReportDeletion | ReportTime)
		data, err := New(Primary{Flags: flags, ReportTo: e, Source: e, Destination: e, Created: 8e11, Sequence: 1 << 40, Lifetime: 1}, Options{}, rope.Of([]byte("payload")))
		require.NoError(t, err)
		var whole, part Bundle
		require.NoError(t, whole.Parse(data))
		piece, err := whole.Fragment(2, 5)
		require.NoError(t, err)
		require.NoError(t, part.Parse(piece))

		require.Equal(t, text+"-800000000000-1099511627776", whole.Name().ID())
		require.Equal(t, whole.ID()+"-2-3", part.Name().ID())
		require.Equal(t, whole.Name(), part.Name().Whole())
		require.Equal(t, part.Name(), ReadName(piece))
		var destination EID
		require.True(t, part.Name().Read(new(Subject), &destination))
		require.Equal(t, e, destination)
		request, subject := part.Name().Request()
		if require.Equal(t, flags, request.Flags); flags != 0 {
			require.Equal(t, Request{flags, e, 1}, request)
			require.Equal(t, part.ID(), subject.ID())
		}
		for cut := range len(whole.Name()) {
			require.Empty(t, whole.Name()[:cut].ID())
		}
	}
	require.Empty(t, ReadName(rope.Of([]byte("no bundle"))))
}
