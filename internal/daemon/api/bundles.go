// SPDX-License-Identifier: GPL-3.0-or-later

package api

import (
	"cmp"
	"context"
	"errors"
	"net/http"
	"net/url"
	"strconv"
	"strings"

	"github.com/dtnd-ltp/dtnd-ltp/internal/apiwire"
	"github.com/dtnd-ltp/dtnd-ltp/internal/bundle"
	"github.com/dtnd-ltp/dtnd-ltp/internal/ledger"
	"github.com/dtnd-ltp/dtnd-ltp/internal/ledger/desk"
)

const (
	defaultBundles = 1000
	// MaxBundles bounds a page of bundles, and the IDs of one order.
	MaxBundles = 10_000
)

// BundleQuery chooses the bundles of a listing. Its zero value is the first page of those that are held.
type BundleQuery struct {
	// State has states, or the groups held, ended, lost and all, with commas between them.
	State string
	Peer  uint64
	// Source and Destination are endpoint IDs, or patterns as in a route.
	Source, Destination string
	// After is the Next of the page before.
	After string
	Limit int
}

// Parse checks a query.
func (q BundleQuery) Parse() (f *ledger.Filter, from ledger.Cursor, err error) {
	f = &ledger.Filter{Peer: q.Peer}
	if f.States, err = ledger.ParseStates(cmp.Or(q.State, "held")); err != nil {
		return nil, from, err
	}
	if f.Source, err = parsePattern("source", q.Source); err != nil {
		return nil, from, err
	}
	if f.Destination, err = parsePattern("destination", q.Destination); err != nil {
		return nil, from, err
	}
	if q.After != "" && from.UnmarshalText([]byte(q.After)) != nil {
		err = errors.New(`"after" is not the "next" of an earlier page`)
	}
	return f, from, err
}

func parsePattern(role, text string) (*bundle.Pattern, error) {
	if text == "" {
		return nil, nil
	}
	pattern, err := bundle.ParsePattern(text)
	if err != nil {
		return nil, errors.New("the " + role + strings.TrimPrefix(err.Error(), "route"))
	}
	return &pattern, nil
}

type idsRequest struct {
	IDs []string `json:"ids"`
}

func (s *Server) routeBundles(mux *http.ServeMux) {
	mux.Handle("GET /api/v1/bundles", handler(s.listBundles))
	mux.Handle("GET /api/v1/bundles/show", handler(s.showBundle))
	mux.Handle("POST /api/v1/bundles/delete", handler(s.deleteBundles))
	mux.Handle("POST /api/v1/bundles/reroute", s.withAgent(s.rerouteBundles))
}

func (s *Server) listBundles(w http.ResponseWriter, r *http.Request) error {
	values := r.URL.Query()
	q := BundleQuery{State: values.Get("state"), Source: values.Get("source"), Destination: values.Get("destination"), After: values.Get("after")}
	limit, err := queryInt(r, "limit", defaultBundles)
	if err != nil {
		return err
	}
	if q.Peer, err = strconv.ParseUint(cmp.Or(values.Get("peer"), "0"), 10, 64); err != nil {
		return badRequest("peer=%s is not the number of a peer's engine", values.Get("peer"))
	}
	filter, from, err := q.Parse()
	if err != nil {
		return badRequest("%w", err)
	}
	page, err := s.config.Bundles.List(r.Context(), filter, from, min(cmp.Or(limit, defaultBundles), MaxBundles))
	return reply(w, page, err)
}

func reply[T desk.Page | desk.Story | desk.Result](w http.ResponseWriter, answer T, err error) error {
	if errors.Is(err, desk.ErrUnknown) {
		return statusError{http.StatusNotFound, err}
	}
	if err == nil {
		writeJSON(w, http.StatusOK, answer)
	}
	return err
}

func (s *Server) showBundle(w http.ResponseWriter, r *http.Request) error {
	id := r.URL.Query().Get("id")
	if err := ledger.CheckID(id); err != nil {
		return badRequest("%w", err)
	}
	story, err := s.config.Bundles.Show(r.Context(), id)
	return reply(w, story, err)
}

// readIDs refuses an empty list, so that a script whose search found nothing does not mean every bundle.
func (s *Server) readIDs(w http.ResponseWriter, r *http.Request, required bool) ([]string, error) {
	var request idsRequest
	if r.ContentLength != 0 {
		if err := s.readJSON(w, r, &request, true); err != nil {
			return nil, err
		}
	}
	if n := len(request.IDs); n > MaxBundles || n == 0 && (required || request.IDs != nil) {
		return nil, badRequest(`"ids" must have 1 to %d bundle IDs, and has %d`, MaxBundles, n)
	}
	for _, id := range request.IDs {
		if err := ledger.CheckID(id); err != nil {
			return nil, badRequest("%w", err)
		}
	}
	return request.IDs, nil
}

func (s *Server) deleteBundles(w http.ResponseWriter, r *http.Request) error {
	ids, err := s.readIDs(w, r, true)
	if err != nil {
		return err
	}
	result, err := s.config.Bundles.Delete(r.Context(), ids)
	return reply(w, result, err)
}

func (s *Server) rerouteBundles(w http.ResponseWriter, r *http.Request) error {
	ids, err := s.readIDs(w, r, false)
	if err != nil {
		return err
	}
	result, err := s.config.Bundles.Reroute(r.Context(), ids)
	return reply(w, result, err)
}

// Bundles returns a page of a listing.
func (c *Client) Bundles(ctx context.Context, q BundleQuery) (desk.Page, error) {
	query := url.Values{
		"state": {q.State}, "peer": {strconv.FormatUint(q.Peer, 10)}, "source": {q.Source}, "destination": {q.Destination},
		"after": {q.After}, "limit": {strconv.Itoa(q.Limit)},
	}
	return apiwire.Call[desk.Page](ctx, c.caller, http.MethodGet, "bundles", query, nil)
}

// ShowBundle says where a bundle is, or how it ended.
func (c *Client) ShowBundle(ctx context.Context, id string) (desk.Story, error) {
	return apiwire.Call[desk.Story](ctx, c.caller, http.MethodGet, "bundles/show", url.Values{"id": {id}}, nil)
}

// DeleteBundles deletes up to [MaxBundles].
func (c *Client) DeleteBundles(ctx context.Context, ids []string) (desk.Result, error) {
	return apiwire.Call[desk.Result](ctx, c.caller, http.MethodPost, "bundles/delete", nil, idsRequest{ids})
}

// RerouteBundles has up to [MaxBundles] routed again or, with nil, all that wait.
func (c *Client) RerouteBundles(ctx context.Context, ids []string) (desk.Result, error) {
	return apiwire.Call[desk.Result](ctx, c.caller, http.MethodPost, "bundles/reroute", nil, idsRequest{ids})
}
