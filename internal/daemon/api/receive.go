// SPDX-License-Identifier: GPL-3.0-or-later

package api

import (
	"bufio"
	"context"
	"errors"
	"io"
	"mime/multipart"
	"net"
	"net/http"
	"slices"
	"strings"
	"time"

	"github.com/dtnd-ltp/dtnd-ltp/engine"
	"github.com/dtnd-ltp/dtnd-ltp/internal/agent"
	"github.com/dtnd-ltp/dtnd-ltp/internal/apiwire"
	"github.com/dtnd-ltp/dtnd-ltp/internal/bundle"
	"github.com/dtnd-ltp/dtnd-ltp/internal/input/units"
)

// batchBytes is the size beyond which one answer takes no more bundles.
const batchBytes = 8 << 20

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

// receive answers with the payloads that wait for an endpoint, or with no content.
func (s *Server) receive(w http.ResponseWriter, r *http.Request) error {
	endpoint, err := endpointOf(r)
	if err != nil {
		return err
	}
	for {
		letters, err := s.fetch(r, endpoint)
		if err != nil {
			return err
		}
		if len(letters) == 0 {
			w.WriteHeader(http.StatusNoContent)
			return nil
		}
		if s.hand(w, r, endpoint, letters) {
			return nil
		}
	}
}

// hand answers with the letters, unless all are damaged. Damage is found only as a payload is read,
// and the answer starts again without that letter as long as none of it has left.
func (s *Server) hand(w http.ResponseWriter, r *http.Request, endpoint bundle.EID, letters []agent.Letter) (answered bool) {
	defer agent.Finish(letters)
	body := &begunWriter{Writer: w}
	for rest := letters; len(rest) > 0; {
		written, err := writeLetters(body, w.Header(), r, rest)
		if written == len(rest) {
			return true // a client that has gone releases nothing
		}
		if body.begun || !errors.Is(err, engine.ErrStoreDamaged) {
			s.abort(endpoint, rest[written], err)
		}
		s.config.Agent.Discard(endpoint, rest[written].Handle, err)
		rest = slices.Concat(rest[:written], rest[written+1:])
	}
	w.Header().Del("Content-Type")
	return false
}

// begunWriter notes whether it has been written to.
type begunWriter struct {
	io.Writer
	begun bool
}

func (w *begunWriter) Write(p []byte) (int, error) {
	w.begun = true
	return w.Writer.Write(p)
}

func writeLetters(body io.Writer, header http.Header, r *http.Request, letters []agent.Letter) (written int, err error) {
	err = apiwire.WriteBuffered(body, func(buffered *bufio.Writer) error {
		var out answer = sequenceAnswer{buffered, r.URL.Query().Get("flags") == "true"}
		if !strings.Contains(r.Header.Get("Accept"), apiwire.SequenceType) {
			out = multipartAnswer{multipart.NewWriter(buffered)}
		}
		header.Set("Content-Type", out.contentType())
		var b bundle.Bundle
		for ; written < len(letters); written++ {
			if err := writeLetter(out, letters[written], &b); err != nil {
				return err
			}
		}
		return out.Close()
	})
	return written, err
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

func writeLetter(out answer, letter agent.Letter, b *bundle.Bundle) error {
	if err := b.Parse(letter.Bundle); err != nil {
		return err
	}
	payload := b.Payload()
	w, err := out.next(apiwire.Label{
		Handle: apiwire.Handle(letter.Handle), Source: b.Source.String(), Created: b.Created, Sequence: b.Sequence, Size: payload.Len(),
		Encrypted: b.PayloadEncrypted(),
	})
	if err == nil {
		_, err = payload.WriteTo(w)
	}
	return err
}

func (s *Server) release(w http.ResponseWriter, r *http.Request) error {
	endpoint, err := endpointOf(r)
	if err != nil {
		return err
	}
	var request apiwire.ReleaseRequest
	if err := s.readJSON(w, r, &request, true); err != nil {
		return err
	}
	handles := make([]uint64, len(request.Handles))
	for i, handle := range request.Handles {
		handles[i] = uint64(handle)
	}
	released, err := s.config.Agent.Release(r.Context(), endpoint, handles)
	if err == nil {
		writeJSON(w, http.StatusOK, apiwire.ReleaseResponse{Released: released})
	}
	return err
}
