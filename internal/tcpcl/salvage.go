// SPDX-License-Identifier: GPL-3.0-or-later

package tcpcl

import (
	"github.com/dtnd-ltp/dtnd-ltp/internal/bundle"
	"github.com/dtnd-ltp/dtnd-ltp/internal/store"
)

// NameOfQueued lets a repair name a bundle for a peer whose data is lost.
func NameOfQueued(e store.Entry) bundle.Name { return decodeLabel(e.Meta).name }
