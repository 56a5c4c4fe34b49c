// SPDX-License-Identifier: GPL-3.0-or-later

package api

import (
	"bufio"
	"context"
	"errors"
	"fmt"
	"mime/multipart"
	"net"
	"net/http"
	"net/textproto"
	"strconv"
	"time"

	"github.com/dtnd-ltp/dtnd-ltp/engine"
	"github.com/dtnd-ltp/dtnd-ltp/internal/agent"
	"github.com/dtnd-ltp/dtnd-ltp/internal/bundle"
	"github.com/dtnd-ltp/dtnd-ltp/internal/units"
)

// batchBytes is the size beyond which one answer takes no more bundles.
const batchBytes = 8 << 20

// The headers of each payload in the answer to a request to receive.
const (
	headerHandle   = "Bundle-Handle"
	headerSource   = "Bundle-Source"
	headerCreated  = "Bundle-Created" // in milliseconds of DTN time
	headerSequence = "Bundle-Sequence"
)

type borrowerKey struct{}

// connect gives each connection a borrower, so that what it fetched is offered again when it closes.
func (s *Server) connect(ctx context.Context, conn net.Conn) context.Context {
	b := new(agent.Borrower)
	s.borrowers.Store(conn, b)
	return context.WithValue(ctx, borrowerKey{}, b)
}

func (s *Server) disconnect(conn net.Conn, state http.ConnState) {
	if state != http.StateClosed && state != http.StateHijacked {
		return
	}
	if b, ok := s.borrowers.LoadAndDelete(conn); ok && s.config.Agent != nil {
		s.config.Agent.Abandon(b.(*agent.Borrower))
	}
}

func endpointOf(r *http.Request) (bundle.EID, error) {
	endpoint, err := bundle.ParseEID(r.URL.Query().Get("endpoint"))
	if err != nil {
		return endpoint, badRequest("endpoint: %w", err)
	}
	return endpoint, nil
}

// receive answers with the payloads that wait for an endpoint, one to a part, or with no content.
func (s *Server) receive(w http.ResponseWriter, r *http.Request) error {
	endpoint, err := endpointOf(r)
	if err != nil {
		return err
	}
	letters, err := s.fetch(r, endpoint)
	if err != nil {
		return err
	}
	if len(letters) == 0 {
		w.WriteHeader(http.StatusNoContent)
		return nil
	}
	buffered := bufio.NewWriterSize(w, 64<<10)
	parts := multipart.NewWriter(buffered)
	w.Header().Set("Content-Type", "multipart/mixed; boundary="+parts.Boundary())
	var b bundle.Bundle
	for _, letter := range letters {
		if err := writePart(parts, letter, &b); err != nil {
			s.abort(endpoint, letter, err)
		}
	}
	_ = errors.Join(parts.Close(), buffered.Flush()) // a client that has gone releases nothing
	return nil
}

func (s *Server) fetch(r *http.Request, endpoint bundle.EID) (letters []agent.Letter, _ error) {
	limit, err := queryInt(r, "max", 1)
	if err != nil {
		return nil, err
	}
	var wait time.Duration
	if text := r.URL.Query().Get("wait"); text != "" {
		if wait, err = units.ParseDuration(text); err != nil {
			return nil, badRequest("wait: %w", err)
		}
	}
	ctx := r.Context()
	if wait > 0 {
		var cancel context.CancelFunc
		ctx, cancel = context.WithTimeout(ctx, wait)
		defer cancel()
	}
	borrower := r.Context().Value(borrowerKey{}).(*agent.Borrower)
	letters, err = s.config.Agent.Fetch(ctx, borrower, endpoint, min(max(limit, 1), MaxBatch), batchBytes, wait > 0)
	if errors.Is(err, context.DeadlineExceeded) {
		return nil, nil
	}
	return letters, err
}

// abort cuts an answer short, which is all that is left once it has begun. A damaged bundle is not offered again.
func (s *Server) abort(endpoint bundle.EID, letter agent.Letter, cause error) {
	if errors.Is(cause, engine.ErrStoreDamaged) {
		s.config.Agent.Discard(endpoint, letter.Handle, cause)
	}
	panic(http.ErrAbortHandler)
}

func writePart(parts *multipart.Writer, letter agent.Letter, b *bundle.Bundle) error {
	if err := b.Parse(letter.Bundle); err != nil {
		return err
	}
	part, err := parts.CreatePart(textproto.MIMEHeader{
		headerHandle:     {formatHandle(letter.Handle)},
		headerSource:     {b.Source.String()},
		headerCreated:    {strconv.FormatUint(uint64(b.Created), 10)},
		headerSequence:   {strconv.FormatUint(b.Sequence, 10)},
		"Content-Length": {strconv.FormatInt(b.Payload().Len(), 10)},
	})
	if err == nil {
		_, err = b.Payload().WriteTo(part)
	}
	return err
}

func formatHandle(handle uint64) string { return fmt.Sprintf("%016x", handle) }

type releaseRequest struct {
	Handles []string `json:"handles"`
}

type releaseResponse struct {
	Released int `json:"released"`
}

func (s *Server) release(w http.ResponseWriter, r *http.Request) error {
	endpoint, err := endpointOf(r)
	if err != nil {
		return err
	}
	var request releaseRequest
	if err := s.readJSON(w, r, &request, true); err != nil {
		return err
	}
	handles := make([]uint64, len(request.Handles))
	for i, text := range request.Handles {
		if handles[i], err = strconv.ParseUint(text, 16, 64); err != nil {
			return badRequest("%q is not a bundle's handle", text)
		}
	}
	released, err := s.config.Agent.Release(r.Context(), endpoint, handles)
	if err == nil {
		writeJSON(w, http.StatusOK, releaseResponse{released})
	}
	return err
}
