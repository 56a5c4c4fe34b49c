// SPDX-License-Identifier: GPL-3.0-or-later

package api

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"net/http"
	"sync"
	"time"

	"github.com/dtnd-ltp/dtnd-ltp/internal/apiwire"
	"github.com/dtnd-ltp/dtnd-ltp/internal/store"
)

// Archiver is a [Store] that can be backed up.
type Archiver interface {
	// Backup writes the store as a tar archive, while the node goes on.
	Backup(io.Writer) error
}

var errBackingUp = statusError{http.StatusConflict, errors.New("another backup of this node is under way")}

func (s *Server) routeBackup(mux *http.ServeMux) {
	var turn sync.Mutex // each keeps a copy of the index on the store's disk
	mux.Handle("GET /api/v1/store/backup", handler(func(w http.ResponseWriter, r *http.Request) error {
		archiver, ok := s.config.Store.(Archiver)
		if !ok || !s.config.Store.Persistent() {
			return statusError{http.StatusNotImplemented, store.ErrNotOnDisk}
		}
		if !turn.TryLock() {
			return errBackingUp
		}
		defer turn.Unlock()
		return s.backup(w, r, archiver)
	}))
}

func (s *Server) backup(w http.ResponseWriter, r *http.Request, archiver Archiver) error {
	w.Header().Set("Content-Type", "application/x-tar")
	if r.Method == http.MethodHead {
		return nil
	}
	body := &download{w: w, limit: cmp.Or(s.config.MaxStall, defaultMaxStall)}
	defer body.setDeadline(time.Time{})
	switch err := archiver.Backup(body); {
	case err == nil:
		s.config.Log.WithField("bytes", body.written).Info("Backed the store up")
		return nil
	case body.written == 0:
		return err
	default:
		s.config.Log.WithError(err).Warn("A backup broke off")
		panic(http.ErrAbortHandler) // the status has gone, so only a broken connection can tell the client
	}
}

// download gives up on a client that takes nothing, since the node frees no data file meanwhile.
type download struct {
	w       http.ResponseWriter
	limit   time.Duration
	written int64
}

func (d *download) Write(p []byte) (int, error) {
	d.setDeadline(time.Now().Add(d.limit))
	n, err := d.w.Write(p)
	d.written += int64(n)
	return n, err
}

func (d *download) setDeadline(at time.Time) {
	_ = http.NewResponseController(d.w).SetWriteDeadline(at) // a connection that has gone fails the write
}

// Backup copies the node's store to w as a tar archive, and fails unless that is whole.
func (c *Client) Backup(ctx context.Context, w io.Writer) error {
	ctx, cancel := c.caller.Bind(ctx)
	defer cancel()
	request, err := c.caller.Request(ctx, http.MethodGet, "store/backup", nil, nil)
	if err != nil {
		return err
	}
	response, err := c.caller.Do(request) //nolint:bodyclose // CloseBody does
	if err != nil {
		return err
	}
	defer apiwire.CloseBody(response)
	if err := store.CopyBackup(localWriter{w}, response.Body); err != nil {
		return fmt.Errorf("the backup broke off: %w", c.caller.Blame(ctx, err))
	}
	return nil
}

// localWriter keeps the node from being blamed for a full disk at this end.
type localWriter struct{ io.Writer }

func (w localWriter) Write(p []byte) (int, error) {
	n, err := w.Writer.Write(p)
	if err != nil {
		err = apiwire.LocalError{Err: err}
	}
	return n, err
}
