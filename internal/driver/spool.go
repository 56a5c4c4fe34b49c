// SPDX-License-Identifier: GPL-3.0-or-later

package driver

import (
	"io"
	"time"

	"github.com/dtnd-ltp/dtnd-ltp/internal/store"
)

// Persistent reports whether the store outlives the process.
func (d *Driver) Persistent() bool { return d.store.Persistent() }

// Refusal says why the store takes no new work, if it does not.
func (d *Driver) Refusal() error {
	return d.Try(func(time.Time) error { return d.store.Admit(0) })
}

// Spool is [store.Store.Spool], and takes no lock. Even when it fails, its result must be given to [Driver.Unspool].
func (d *Driver) Spool(r io.Reader, sizeHint int64) (store.Spool, error) {
	return d.store.Spool(r, sizeHint)
}

// Unspool frees the data of spools, unless records refer to it.
func (d *Driver) Unspool(spools ...store.Spool) {
	_ = d.Do(func(time.Time) { // what a stopped driver leaves is removed at the next start
		for _, spool := range spools {
			d.store.Release(spool)
		}
	})
}
