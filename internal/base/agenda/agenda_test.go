// SPDX-License-Identifier: GPL-3.0-or-later

package agenda_test

import (
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/dtnd-ltp/dtnd-ltp/internal/base/agenda"
)

func TestItemsComeDueInOrder(t *testing.T) {
	at := func(seconds int64) time.Time { return time.Unix(seconds, 0) }
	var a agenda.Agenda[string]
	a.Set("moved", at(1))
	a.Set("first", at(2))
	a.Set("second", at(2))
	a.Set("dropped", at(2))
	a.Set("moved", at(9))
	a.Set("dropped", time.Time{})

	var due []string
	for item, ok := a.Due(at(5)); ok; item, ok = a.Due(at(5)) {
		due = append(due, item)
	}
	require.Equal(t, []string{"first", "second"}, due)
	require.Equal(t, at(9), agenda.Earliest(time.Time{}, at(10), a.Next()))
}
