// SPDX-License-Identifier: GPL-3.0-or-later

package adapter

import (
	"testing"

	"github.com/stretchr/testify/require"
)

func TestAdviceAfterUNREACHNamesTheKeyThatChoseTheService(t *testing.T) {
	require.Contains(t, serviceAdvice(2), `profile = "ion"`)
	for _, service := range []uint64{1, 4, 5} {
		require.Contains(t, serviceAdvice(service), "client_service_id")
	}
}
