// SPDX-License-Identifier: GPL-3.0-or-later

package api_test

import (
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/dtnd-ltp/dtnd-ltp/client"
)

func TestAClientCanTellWhyABundleFailed(t *testing.T) {
	receipt, err := start(t).Send(t.Context(), "ipn:2.1", client.SendOptions{Track: true, Lifetime: 50 * time.Millisecond}, client.FromBytes([]byte("late")))
	require.NoError(t, err)
	outcomes, err := receipt.Wait(t.Context())
	require.NoError(t, err)
	require.ErrorIs(t, outcomes[0], client.ErrExpired)
	require.NotErrorIs(t, outcomes[0], client.ErrDamaged)
	var failure *client.FailedError
	require.ErrorAs(t, outcomes[0], &failure)
	require.Equal(t, receipt.IDs[0], failure.ID)
}
