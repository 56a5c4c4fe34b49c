// SPDX-License-Identifier: GPL-3.0-or-later

package api

import (
	"cmp"
	"errors"
	"fmt"
	"net/http"
	"net/url"
	"strconv"
	"strings"
	"time"

	"github.com/dtnd-ltp/dtnd-ltp/internal/agent"
	"github.com/dtnd-ltp/dtnd-ltp/internal/agent/live"
	"github.com/dtnd-ltp/dtnd-ltp/internal/apiwire"
	"github.com/dtnd-ltp/dtnd-ltp/internal/bundle"
	"github.com/dtnd-ltp/dtnd-ltp/internal/input/units"
)

const (
	// DefaultLifetime is that of a bundle whose sender gives none.
	DefaultLifetime = 24 * time.Hour
	// MaxBatch is the most payloads that one request sends or receives.
	MaxBatch = 4096
	// patience is how long a submission waits for room before it is refused.
	patience = 5 * time.Second
)

func parseSendQuery(query url.Values) (m agent.Message, wait bool, _ error) {
	m.Lifetime = DefaultLifetime
	for key := range query {
		var err error
		switch value := query.Get(key); key {
		case "to":
			m.Destination, err = bundle.ParseEID(value)
		case "from":
			m.Source = new(bundle.EID)
			*m.Source, err = bundle.ParseEID(value)
		case "report_to":
			m.ReportTo = new(bundle.EID)
			*m.ReportTo, err = bundle.ParseEID(value)
		case "reports":
			m.Flags, err = parseReports(value)
		case "lifetime":
			m.Lifetime, err = units.ParseDuration(value)
		case "hop_limit":
			m.HopLimit, err = parseHopLimit(value)
		case "urgent":
			m.Urgent, err = parseSwitch(value)
		case "flush":
			m.Flush, err = parseSwitch(value)
		case "wait":
			wait, err = parseSwitch(value)
		default:
			err = errors.New("no such parameter")
		}
		if err != nil {
			return m, false, badRequest("%s: %w", key, err)
		}
	}
	if !query.Has("to") {
		return m, false, badRequest("to: the destination is required")
	}
	return m, wait, nil
}

func parseHopLimit(text string) (uint8, error) {
	limit, err := strconv.ParseUint(text, 10, 8)
	if err != nil || limit == 0 {
		return 0, fmt.Errorf("%q is not a number from 1 to 255", text)
	}
	return uint8(limit), nil
}

var reportFlags = map[string]bundle.Flags{
	"reception": bundle.ReportReception, "forwarding": bundle.ReportForwarding, "delivery": bundle.ReportDelivery, "deletion": bundle.ReportDeletion,
}

// parseReports reads a list of the status reports to ask for, which are to have times.
func parseReports(text string) (bundle.Flags, error) {
	flags := bundle.ReportTime
	for name := range strings.SplitSeq(text, ",") {
		if reportFlags[name] == 0 {
			return 0, fmt.Errorf("%q is not one of reception, forwarding, delivery and deletion", name)
		}
		flags |= reportFlags[name]
	}
	return flags, nil
}

// parseSwitch takes a parameter with no value as set.
func parseSwitch(text string) (bool, error) {
	set, err := strconv.ParseBool(cmp.Or(text, "true"))
	if err != nil {
		return false, fmt.Errorf("%q is not true or false", text)
	}
	return set, nil
}

// send makes a bundle of the body or, if that is a sequence or multipart, of each part. It takes all or none.
func (s *Server) send(w http.ResponseWriter, r *http.Request) error {
	template, wait, err := parseSendQuery(r.URL.Query())
	if err != nil {
		return err
	}
	if err := s.config.Agent.Reachable(template.Destination); err != nil {
		return err
	}
	sent, err := s.submit(r, template, wait)
	if err != nil {
		return err
	}
	writeJSON(w, http.StatusOK, apiwire.SendResult{State: "accepted", IDs: sent.IDs, Warning: sent.Warning})
	if !wait {
		return nil
	}
	_ = http.NewResponseController(w).Flush() // a client that has gone ends the wait below
	if outcomes, err := sent.Receipt.Wait(r.Context()); err == nil {
		appendJSON(w, outcomeOf(outcomes, sent.Receipt.Unconfirmed()))
	}
	return nil
}

func outcomeOf(outcomes []error, unconfirmed bool) apiwire.SendResult {
	switch failed := errors.Join(outcomes...) != nil; {
	case !failed && unconfirmed:
		return apiwire.SendResult{State: "sent"}
	case !failed:
		return apiwire.SendResult{State: "acknowledged"}
	}
	result := apiwire.SendResult{State: "failed", Unconfirmed: unconfirmed}
	result.Errors, result.Reasons = make([]string, len(outcomes)), make([]apiwire.Reason, len(outcomes))
	for i, err := range outcomes {
		if err != nil {
			result.Errors[i], result.Reasons[i] = err.Error(), reasonOf(err)
		}
	}
	return result
}

func (s *Server) submit(r *http.Request, template agent.Message, wait bool) (live.Sent, error) {
	u := upload{server: s, request: r, destination: template.Destination}
	defer u.release()
	if err := u.read(); err != nil {
		return live.Sent{}, err
	}
	messages := make([]agent.Message, len(u.spools))
	for i, spool := range u.spools {
		messages[i] = template
		messages[i].Borrowed = spool.Data.Len() < smallPayload
		messages[i].Payload, messages[i].Flush = spool.Data, (template.Flush || wait) && i == len(messages)-1
	}
	return s.config.Agent.Send(r.Context(), messages, patience, wait)
}
