// SPDX-License-Identifier: GPL-3.0-or-later

package api

import (
	"fmt"
	"net/http"
	"strconv"
	"strings"

	"github.com/dtnd-ltp/dtnd-ltp/engine"
	"github.com/dtnd-ltp/dtnd-ltp/internal/input/units"
	"github.com/dtnd-ltp/dtnd-ltp/linkcue"
)

const defaultSessions = 100

// Cue is the body of a request to override a link's plan. It replaces any earlier one.
type Cue struct {
	Peer uint64 `json:"peer"`
	// State is "up", "down", or "plan" to leave that to the plan.
	State string `json:"state"`
	// Direction is "outbound", "inbound", or by default "both".
	Direction string `json:"direction,omitempty"`
	Rate      string `json:"rate,omitempty"`
	LightTime string `json:"light_time,omitempty"`
}

// Parse checks a cue.
func (c Cue) Parse() (direction engine.Direction, o linkcue.Override, err error) {
	directions := map[string]engine.Direction{"": engine.Both, "both": engine.Both, "outbound": engine.Outbound, "inbound": engine.Inbound}
	direction, ok := directions[strings.ToLower(c.Direction)]
	if !ok {
		return direction, o, fmt.Errorf(`the direction %q is not "both", "outbound" or "inbound"`, c.Direction)
	}
	if o.Up, ok = map[string]*bool{"up": new(true), "down": new(false), "plan": nil}[strings.ToLower(c.State)]; !ok {
		return direction, o, fmt.Errorf(`the state %q is not "up", "down" or "plan"`, c.State)
	}
	if c.Rate != "" {
		if o.Rate, err = units.ParseRate(c.Rate); err != nil {
			return direction, o, err
		}
		if o.Rate == 0 {
			return direction, o, fmt.Errorf("a rate of %s sends nothing: cue the link down instead", c.Rate)
		}
	}
	if c.LightTime != "" {
		lightTime, err := units.ParseDuration(c.LightTime)
		if err != nil {
			return direction, o, err
		}
		o.LightTime = &lightTime
	}
	return direction, o, engine.Cue{Rate: o.Rate, LightTime: o.LightTime}.Validate()
}

type pingRequest struct {
	Peer uint64 `json:"peer"`
}

type pingResponse struct {
	RoundTripSeconds float64 `json:"round_trip_seconds"`
}

type cancelRequest struct {
	Session string `json:"session"`
	Discard bool   `json:"discard,omitempty"`
}

type done struct{}

func (s *Server) status(w http.ResponseWriter, r *http.Request) error {
	sessions, err := queryInt(r, "sessions", defaultSessions)
	if err != nil {
		return err
	}
	document, err := s.config.Status(sessions)
	if err == nil {
		writeJSON(w, http.StatusOK, document)
	}
	return err
}

func queryInt(r *http.Request, key string, fallback int) (int, error) {
	text := r.URL.Query().Get(key)
	if text == "" {
		return fallback, nil
	}
	n, err := strconv.Atoi(text)
	if err != nil || n < 0 {
		return 0, badRequest("%s=%s is not a count", key, text)
	}
	return n, nil
}

// health needs no token, so it tells no more than whether the node takes work.
func (s *Server) health(w http.ResponseWriter, _ *http.Request) error {
	type health struct {
		Status string `json:"status"`
	}
	if s.config.Store.Refusal() != nil {
		writeJSON(w, http.StatusServiceUnavailable, health{"the store takes no new work"})
	} else {
		writeJSON(w, http.StatusOK, health{"ok"})
	}
	return nil
}

func (s *Server) cue(w http.ResponseWriter, r *http.Request) error {
	var cue Cue
	if err := s.readJSON(w, r, &cue, true); err != nil {
		return err
	}
	direction, override, err := cue.Parse()
	if err != nil {
		return badRequest("%w", err)
	}
	return acknowledge(w, s.config.Links.Cue(cue.Peer, direction, override))
}

func acknowledge(w http.ResponseWriter, err error) error {
	if err == nil {
		writeJSON(w, http.StatusOK, done{})
	}
	return err
}

func (s *Server) ping(w http.ResponseWriter, r *http.Request) error {
	var request pingRequest
	if err := s.readJSON(w, r, &request, true); err != nil {
		return err
	}
	roundTrip, err := s.config.Links.Ping(r.Context(), request.Peer)
	if err == nil {
		writeJSON(w, http.StatusOK, pingResponse{roundTrip.Seconds()})
	} else if statusOf(err) == http.StatusInternalServerError {
		err = statusError{http.StatusGatewayTimeout, err}
	}
	return err
}

// ParseSessionID reads an ID as the status lists it.
func ParseSessionID(text string) (id engine.SessionID, err error) {
	originator, number, _ := strings.Cut(text, "/")
	if id.Originator, err = strconv.ParseUint(originator, 10, 64); err == nil {
		id.Number, err = strconv.ParseUint(number, 10, 64)
	}
	if err != nil {
		return id, fmt.Errorf("%q is not a session ID, which is an engine and a number, as in 1/7", text)
	}
	return id, nil
}

func (s *Server) cancel(w http.ResponseWriter, r *http.Request) error {
	var request cancelRequest
	if err := s.readJSON(w, r, &request, true); err != nil {
		return err
	}
	id, err := ParseSessionID(request.Session)
	if err != nil {
		return badRequest("%w", err)
	}
	return acknowledge(w, s.config.Links.Cancel(id, request.Discard))
}

type reloadResponse struct {
	Warnings []string `json:"warnings,omitempty"`
}

func (s *Server) reload(w http.ResponseWriter, _ *http.Request) error {
	warnings, err := s.config.Reload()
	if err != nil {
		return statusError{http.StatusUnprocessableEntity, fmt.Errorf("the old configuration stays in force: %w", err)}
	}
	writeJSON(w, http.StatusOK, reloadResponse{warnings})
	return nil
}
