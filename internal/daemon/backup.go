// SPDX-License-Identifier: GPL-3.0-or-later

package daemon

import (
	"io"

	"github.com/dtnd-ltp/dtnd-ltp/internal/daemon/mend"
	"github.com/dtnd-ltp/dtnd-ltp/internal/driver"
	"github.com/dtnd-ltp/dtnd-ltp/internal/store"
)

// servedStore is the store as the API has it. A backup goes past the driver, since it needs no lock.
type servedStore struct {
	*driver.Driver
	store *store.Store
}

func (s servedStore) Backup(w io.Writer) error { return mend.Backup(s.store, w) }
