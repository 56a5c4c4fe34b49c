// SPDX-License-Identifier: GPL-3.0-or-later

package api

import (
	"cmp"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"log"
	"net"
	"net/http"
	"sync"
	"time"

	"github.com/sirupsen/logrus"
	"golang.org/x/sync/semaphore"

	"github.com/dtnd-ltp/dtnd-ltp/engine"
	"github.com/dtnd-ltp/dtnd-ltp/internal/agent"
	"github.com/dtnd-ltp/dtnd-ltp/internal/agent/route"
	"github.com/dtnd-ltp/dtnd-ltp/internal/base/rope"
	"github.com/dtnd-ltp/dtnd-ltp/internal/bundle"
	"github.com/dtnd-ltp/dtnd-ltp/internal/convergence"
	"github.com/dtnd-ltp/dtnd-ltp/internal/daemon/metrics"
	"github.com/dtnd-ltp/dtnd-ltp/internal/daemon/page"
	"github.com/dtnd-ltp/dtnd-ltp/internal/daemon/status"
	"github.com/dtnd-ltp/dtnd-ltp/internal/ledger/desk"
)

// Config configures a server.
type Config struct {
	Address string
	// Token, unless empty, must come with every request but that for health.
	Token string
	// Hosts are more names by which the server may be addressed.
	Hosts []string
	// MaxRequestSize bounds a JSON request.
	MaxRequestSize int64
	// MaxStall is how long a request's body may bring nothing. Zero means an hour.
	MaxStall time.Duration

	// Agent is nil if another program is the bundle agent.
	Agent   Agent
	Bundles *desk.Desk
	Links   Links
	Store   Store
	// Capacity bounds an upload.
	Capacity convergence.Capacity
	// Status describes the node, with up to some of its sessions.
	Status func(sessions int) (status.Document, error)
	// Reload reads the configuration again, and returns its warnings.
	Reload func() ([]string, error)
	Log    logrus.FieldLogger
}

// Server serves the API.
type Server struct {
	config Config

	http      *http.Server
	stop      context.CancelFunc
	served    chan struct{}
	clients   restClients
	uploads   *semaphore.Weighted // the memory of those in progress
	memory    rope.Pool           // for their payloads, with the store in memory
	borrowers sync.Map            // of each connection
}

// Serve answers requests on a listener, which it takes over, until [Server.Close].
func Serve(listener net.Listener, config Config) *Server {
	ctx, stop := context.WithCancel(context.Background())
	s := &Server{config: config, stop: stop, served: make(chan struct{})}
	s.uploads = semaphore.NewWeighted(uploadMemory(config))
	s.http = &http.Server{
		Handler:           endStalls(s.guard(explainMisses(s.routes())), cmp.Or(config.MaxStall, defaultMaxStall)),
		BaseContext:       func(net.Listener) context.Context { return ctx },
		ConnContext:       s.connect,
		ConnState:         s.disconnect,
		ReadHeaderTimeout: 10 * time.Second,
		IdleTimeout:       10 * time.Minute,
		MaxHeaderBytes:    64 << 10,
		ErrorLog:          log.New(debugWriter{config.Log}, "", 0),
	}
	go func() {
		defer close(s.served)
		if err := s.http.Serve(listener); !errors.Is(err, http.ErrServerClosed) {
			config.Log.WithError(err).Error("The HTTP API has stopped")
		}
	}()
	return s
}

type debugWriter struct{ log logrus.FieldLogger }

func (w debugWriter) Write(line []byte) (int, error) {
	w.log.Debug(string(line))
	return len(line), nil
}

func (s *Server) routes() *http.ServeMux {
	mux := http.NewServeMux()
	mux.Handle("POST /rest/register", s.rest(s.restRegister, `,"uuid":""`))
	mux.Handle("POST /rest/unregister", s.rest(s.restUnregister, ""))
	mux.Handle("POST /rest/build", s.rest(s.restBuild, ""))
	mux.Handle("POST /rest/fetch", s.rest(s.restFetch, `,"bundles":null`))
	mux.Handle("POST /api/v1/send", s.withAgent(s.send))
	mux.Handle("POST /api/v1/receive", s.withAgent(s.receive))
	mux.Handle("POST /api/v1/release", s.withAgent(s.release))
	mux.Handle("GET /api/v1/status", handler(s.status))
	mux.Handle("GET /api/v1/unusable", handler(s.unusable))
	mux.Handle("DELETE /api/v1/unusable", handler(s.deleteUnusable))
	mux.Handle("POST /api/v1/cue", handler(s.cue))
	mux.Handle("POST /api/v1/ping", handler(s.ping))
	mux.Handle("POST /api/v1/cancel", handler(s.cancel))
	mux.Handle("POST /api/v1/reload", handler(s.reload))
	mux.Handle("GET "+healthPath, handler(s.health))
	mux.Handle("GET /metrics", metrics.Handler(func() (status.Document, error) { return s.config.Status(0) }))
	s.routeBundles(mux)
	s.routeBackup(mux)
	page.Register(mux)
	return mux
}

// Close ends the requests that wait, and gives the others a moment to finish.
func (s *Server) Close() error {
	s.stop()
	ctx, cancel := context.WithTimeout(context.Background(), 2*time.Second)
	defer cancel()
	err := s.http.Shutdown(ctx)
	if err != nil {
		err = s.http.Close()
	}
	<-s.served
	return err
}

// handler answers with its error, if it has one, as JSON.
type handler func(http.ResponseWriter, *http.Request) error

func (h handler) ServeHTTP(w http.ResponseWriter, r *http.Request) {
	err := h(w, r)
	if errors.Is(err, context.Canceled) && r.Context().Err() != nil {
		err = errStopping // or the client has gone, and reads no answer
	}
	if err != nil {
		writeJSON(w, statusOf(err), failure{err.Error()})
	}
}

type failure struct {
	Error string `json:"error"`
}

// statusError is an error with the HTTP status to answer it with.
type statusError struct {
	code int
	error
}

func (e statusError) Unwrap() error { return e.error }

func badRequest(format string, args ...any) error {
	return statusError{http.StatusBadRequest, fmt.Errorf(format, args...)}
}

func tooLarge(format string, args ...any) error {
	return statusError{http.StatusRequestEntityTooLarge, fmt.Errorf(format, args...)}
}

var errStopping = statusError{http.StatusServiceUnavailable, errors.New("the node is stopping")}

var errNoAgent = statusError{http.StatusNotImplemented, errors.New("dtnd is this node's bundle agent: it routes the bundles, and applications send and receive through dtnd")}

func statusOf(err error) int {
	if e, ok := errors.AsType[statusError](err); ok {
		return e.code
	}
	for _, known := range []struct {
		err  error
		code int
	}{
		{engine.ErrTooLarge, http.StatusRequestEntityTooLarge},
		{engine.ErrStoreUnavailable, http.StatusInsufficientStorage},
		{engine.ErrBusy, http.StatusServiceUnavailable},
		{engine.ErrClosed, http.StatusServiceUnavailable},
		{context.Canceled, http.StatusServiceUnavailable},
		{engine.ErrUnknownPeer, http.StatusNotFound},
		{engine.ErrUnknownSession, http.StatusNotFound},
		{route.ErrNoRoute, http.StatusBadRequest},
		{agent.ErrForeign, http.StatusBadRequest},
		{agent.ErrEchoSource, http.StatusBadRequest},
		{bundle.ErrLocalNode, http.StatusBadRequest},
		{bundle.ErrMalformed, http.StatusBadRequest},
	} {
		if errors.Is(err, known.err) {
			return known.code
		}
	}
	return http.StatusInternalServerError
}

func (s *Server) withAgent(h handler) handler {
	if s.config.Agent == nil {
		return func(http.ResponseWriter, *http.Request) error { return errNoAgent }
	}
	return h
}

func writeJSON(w http.ResponseWriter, code int, value any) {
	w.Header().Set("Content-Type", "application/json")
	w.WriteHeader(code)
	appendJSON(w, value)
}

func appendJSON(w http.ResponseWriter, value any) {
	_ = json.NewEncoder(w).Encode(value) // the client has gone
}

// readJSON decodes a request's body. With strict, an unknown key is an error.
func (s *Server) readJSON(w http.ResponseWriter, r *http.Request, value any, strict bool) error {
	decoder := json.NewDecoder(http.MaxBytesReader(w, r.Body, s.config.MaxRequestSize))
	if strict {
		decoder.DisallowUnknownFields()
	}
	err := decoder.Decode(value)
	if _, cut := errors.AsType[*http.MaxBytesError](err); cut {
		return tooLarge("the request exceeds agents.rest.max_request_size, %d bytes; /api/v1/send takes larger payloads", s.config.MaxRequestSize)
	}
	if err != nil {
		return badRequest("the request is not the JSON expected: %w", err)
	}
	return nil
}
