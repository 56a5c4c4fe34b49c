// SPDX-License-Identifier: GPL-3.0-or-later

package api

import (
	"context"
	"io"
	"time"

	"github.com/dtnd-ltp/dtnd-ltp/engine"
	"github.com/dtnd-ltp/dtnd-ltp/internal/adapter"
	"github.com/dtnd-ltp/dtnd-ltp/internal/agent"
	"github.com/dtnd-ltp/dtnd-ltp/internal/agent/live"
	"github.com/dtnd-ltp/dtnd-ltp/internal/bundle"
	"github.com/dtnd-ltp/dtnd-ltp/internal/store"
	"github.com/dtnd-ltp/dtnd-ltp/linkcue"
)

// Agent is what applications ask of the bundle agent. [live.Agent] describes the methods.
type Agent interface {
	Reachable(destination bundle.EID) error
	AwaitRoom(ctx context.Context, destination bundle.EID, size int64, patience time.Duration) error
	Send(ctx context.Context, messages []agent.Message, patience time.Duration, wantReceipt bool) (live.Sent, error)

	Register(bundle.EID)
	Unregister(bundle.EID)
	Fetch(ctx context.Context, b *agent.Borrower, endpoint bundle.EID, limit int, maxBytes int64, wait bool) ([]agent.Letter, error)
	Release(ctx context.Context, endpoint bundle.EID, handles []uint64) (released int, _ error)
	Abandon(*agent.Borrower)
	Discard(endpoint bundle.EID, handle uint64, cause error)
}

// Links is what an operator asks of the LTP adapter.
type Links interface {
	Cue(peer uint64, direction engine.Direction, o linkcue.Override) error
	Ping(ctx context.Context, peer uint64) (time.Duration, error)
	Cancel(id engine.SessionID, discard bool) error
	// Unusable lists what was received and is no usable bundle.
	Unusable() ([]adapter.Unusable, error)
	DeleteUnusable() (deleted int, _ error)
}

// Store is where payloads go while they are uploaded.
type Store interface {
	Persistent() bool
	// Refusal says why it takes no new work, if it does not.
	Refusal() error
	Spool(r io.Reader, sizeHint int64) (store.Spool, error)
	Unspool(...store.Spool)
}
