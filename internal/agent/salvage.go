// SPDX-License-Identifier: GPL-3.0-or-later

package agent

import (
	"github.com/dtnd-ltp/dtnd-ltp/internal/bundle"
	"github.com/dtnd-ltp/dtnd-ltp/internal/store"
)

// A repair names the bundles whose data is lost by what their entries say.

// NameOfWaiting is for a bundle that is parked, or is to be fragmented.
func NameOfWaiting(e store.Entry) bundle.Name { return waitingIn(e).Name }

// NameOfArrived is for a bundle in a mailbox, or a fragment that awaits the others.
func NameOfArrived(e store.Entry) bundle.Name { return nameIn(e) }

// NameOfEchoed is for a bundle that waits for its echo.
func NameOfEchoed(e store.Entry) bundle.Name { return e.Meta }
