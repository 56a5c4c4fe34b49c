// SPDX-License-Identifier: GPL-3.0-or-later

package api

import (
	"encoding/json"
	"errors"
	"fmt"
	"net/http"
	"time"

	"github.com/dtnd-ltp/dtnd-ltp/internal/agent"
	"github.com/dtnd-ltp/dtnd-ltp/internal/base/rope"
	"github.com/dtnd-ltp/dtnd-ltp/internal/bundle"
	"github.com/dtnd-ltp/dtnd-ltp/internal/input/units"
)

var errNotOwnEndpoint = errors.New("REST client's endpoint is neither the source nor the report_to field") // dtnd's words, which its clients may match

func (s *Server) restBuild(w http.ResponseWriter, r *http.Request, request restRequest) error {
	endpoint, err := s.clients.endpoint(request.UUID)
	if err != nil {
		return err
	}
	m := agent.Message{Source: new(endpoint), Lifetime: DefaultLifetime}
	for name, value := range request.Arguments {
		if err := setArgument(&m, name, value); err != nil {
			return fmt.Errorf("%s: %w", name, err)
		}
	}
	for _, name := range []string{"destination", "payload_block"} {
		if request.Arguments[name] == nil {
			return fmt.Errorf("%s is required", name)
		}
	}
	if *m.Source != endpoint && (m.ReportTo == nil || *m.ReportTo != endpoint) {
		return errNotOwnEndpoint
	}
	if _, err := s.config.Agent.Send(r.Context(), []agent.Message{m}, patience, false); err != nil {
		return err
	}
	writeJSON(w, http.StatusOK, failure{})
	return nil
}

// setArgument takes one of the arguments of dtn7's bundle builder.
func setArgument(m *agent.Message, name string, value json.RawMessage) (err error) {
	switch name {
	case "destination":
		return json.Unmarshal(value, &m.Destination)
	case "source":
		return json.Unmarshal(value, m.Source)
	case "report_to":
		return json.Unmarshal(value, &m.ReportTo)
	case "creation_timestamp_now":
	case "creation_timestamp_epoch":
		m.Untimed = true
	case "lifetime":
		m.Lifetime, err = parseMillis(value)
	case "bundle_age_block":
		m.Aged = true
		m.Age, err = parseMillis(value)
	case "hop_count_block":
		m.HopLimit, err = parseHopLimit(string(value))
	case "bundle_ctrl_flags":
		if err = json.Unmarshal(value, &m.Flags); m.Flags&bundle.IsFragment != 0 {
			return errors.New("an application cannot make a fragment")
		}
	case "payload_block":
		m.Payload, err = parsePayload(value)
	default:
		return errors.New("no such argument")
	}
	return err
}

// parseMillis reads a duration, or a number of milliseconds.
func parseMillis(value json.RawMessage) (time.Duration, error) {
	var text string
	if json.Unmarshal(value, &text) == nil {
		return units.ParseDuration(text)
	}
	var millis float64
	if json.Unmarshal(value, &millis) != nil || millis < 0 {
		return 0, fmt.Errorf(`%s is neither a duration such as "24h" nor a number of milliseconds`, value)
	}
	return bundle.Millis(min(millis, 1<<62)).Duration(), nil
}

// parsePayload reads a string as its text, and an array of numbers as bytes.
func parsePayload(value json.RawMessage) (rope.Rope, error) {
	var text string
	if json.Unmarshal(value, &text) == nil {
		return rope.Of([]byte(text)), nil
	}
	var octets []byte
	if json.Unmarshal(value, &octets) != nil {
		return rope.Rope{}, errors.New("it is neither a string nor an array of bytes")
	}
	return rope.Of(octets), nil
}
