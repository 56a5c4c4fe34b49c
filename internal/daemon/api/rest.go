// SPDX-License-Identifier: GPL-3.0-or-later

package api

import (
	"crypto/rand"
	"encoding/json"
	"errors"
	"fmt"
	"net/http"
	"slices"
	"sync"

	"github.com/dtnd-ltp/dtnd-ltp/internal/bundle"
)

// maxRESTClients bounds the registrations. dtn7's clients often never unregister, so the oldest makes room.
const maxRESTClients = 1 << 16

var errUnknownClient = errors.New("REST client does not know client") // dtnd's words, which its clients may match

// restRequest has the fields of all four of dtn7's requests.
type restRequest struct {
	EndpointID string                     `json:"endpoint_id"`
	UUID       string                     `json:"uuid"`
	Arguments  map[string]json.RawMessage `json:"arguments"`
}

// rest follows dtn7 in answering an error with status 200, and with the answer's other fields empty.
func (s *Server) rest(serve func(http.ResponseWriter, *http.Request, restRequest) error, emptyFields string) handler {
	return s.withAgent(func(w http.ResponseWriter, r *http.Request) error {
		var request restRequest
		err := s.readJSON(w, r, &request, false)
		if err == nil {
			err = serve(w, r, request)
		}
		if err != nil {
			code := http.StatusOK
			if statusOf(err) == http.StatusRequestEntityTooLarge {
				code = http.StatusRequestEntityTooLarge
			}
			writeJSON(w, code, json.RawMessage(fmt.Sprintf(`{"error":%s%s}`, encode(err.Error()), emptyFields)))
		}
		return nil
	})
}

type restClients struct {
	mu        sync.Mutex
	endpoints map[string]bundle.EID
	order     []string
}

func (c *restClients) endpoint(uuid string) (bundle.EID, error) {
	c.mu.Lock()
	defer c.mu.Unlock()
	endpoint, ok := c.endpoints[uuid]
	if !ok {
		return endpoint, errUnknownClient
	}
	return endpoint, nil
}

func (c *restClients) add(g Agent, endpoint bundle.EID) (uuid string) {
	var b [16]byte
	_, _ = rand.Read(b[:]) // it never fails
	uuid = fmt.Sprintf("%x-%x-%x-%x-%x", b[:4], b[4:6], b[6:8], b[8:10], b[10:])
	c.mu.Lock()
	defer c.mu.Unlock()
	if c.endpoints == nil {
		c.endpoints = map[string]bundle.EID{}
	}
	for len(c.endpoints) >= maxRESTClients {
		c.forget(g, c.order[0])
		c.order = c.order[1:]
	}
	if len(c.order) >= 2*maxRESTClients {
		c.order = slices.DeleteFunc(c.order, func(uuid string) bool { _, known := c.endpoints[uuid]; return !known })
	}
	c.endpoints[uuid], c.order = endpoint, append(c.order, uuid)
	g.Register(endpoint)
	return uuid
}

func (c *restClients) forget(g Agent, uuid string) (known bool) {
	endpoint, known := c.endpoints[uuid]
	if known {
		delete(c.endpoints, uuid)
		g.Unregister(endpoint)
	}
	return known
}

func (s *Server) restRegister(w http.ResponseWriter, _ *http.Request, request restRequest) error {
	endpoint, err := bundle.ParseEID(request.EndpointID)
	if err != nil {
		return err
	}
	if endpoint.IsNone() {
		return errors.New("the null endpoint receives nothing")
	}
	writeJSON(w, http.StatusOK, struct {
		failure
		UUID string `json:"uuid"`
	}{UUID: s.clients.add(s.config.Agent, endpoint)})
	return nil
}

func (s *Server) restUnregister(w http.ResponseWriter, _ *http.Request, request restRequest) error {
	s.clients.mu.Lock()
	known := s.clients.forget(s.config.Agent, request.UUID)
	s.clients.mu.Unlock()
	if !known {
		return errUnknownClient
	}
	writeJSON(w, http.StatusOK, failure{})
	return nil
}
