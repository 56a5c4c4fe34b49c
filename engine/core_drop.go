// SPDX-License-Identifier: GPL-3.0-or-later

package engine

import (
	"github.com/sirupsen/logrus"

	"github.com/dtnd-ltp/dtnd-ltp/internal/base/throttle"
	"github.com/dtnd-ltp/dtnd-ltp/link"
)

type dropReason uint8

const (
	dropMalformed dropReason = iota
	dropUnknownPeer
	dropAuthentication
	dropInconsistent
	dropUnreachable
	dropClosed
	dropRefused
	dropCongested
	dropReplies
	dropSigning
	dropSession
	dropCoding
	dropReasons
)

// dropTexts gives each reason its name in [Status.Drops], and its log message if it is worth one.
var dropTexts = [dropReasons]struct{ name, message string }{
	dropMalformed:      {"malformed", "Dropped a datagram that is not a valid segment"},
	dropUnknownPeer:    {"unknown_peer", "Dropped a segment from an engine that is not configured"},
	dropAuthentication: {"authentication", "Dropped a segment that failed authentication"},
	dropInconsistent:   {"inconsistent", "Dropped a segment that does not fit its session"},
	dropUnreachable:    {"unreachable", "Refused a block"},
	dropClosed:         {"closed_session", ""},
	dropRefused:        {"no_room", "Refused data"},
	dropCongested:      {"store_behind", "Dropped data because the disk is slower than the link"},
	dropReplies:        {"reply_queue_full", "Dropped an acknowledgement because too many are waiting"},
	dropSigning:        {"signing", "Could not sign a segment"},
	dropSession:        {"session_cancelled", "Cancelled a session"},
	dropCoding:         {"coding", "Could not use a group of coded segments"},
}

type dropCount struct {
	count    uint64
	warnings throttle.Throttle
}

// countDrop notes a drop, and returns where to log it unless one like it was logged lately.
func (c *Core) countDrop(reason dropReason, peer uint64, cause error) logrus.FieldLogger {
	d := &c.drops[reason]
	d.count++
	if dropTexts[reason].message == "" || !d.warnings.Allow(c.now.Time()) {
		return nil
	}
	fields := logrus.Fields{"total": d.count}
	if peer != link.UnknownPeer {
		fields["peer"] = peer
	}
	if cause != nil {
		fields[logrus.ErrorKey] = cause
	}
	return c.log.WithFields(fields)
}

func (c *Core) drop(reason dropReason, peer uint64, cause error) {
	if log := c.countDrop(reason, peer, cause); log != nil {
		log.Warn(dropTexts[reason].message)
	}
}

func (c *Core) dropSession(peer uint64, id SessionID, cause error) {
	if log := c.countDrop(dropSession, peer, cause); log != nil {
		log.WithField("session", id.String()).Warn(dropTexts[dropSession].message)
	}
}
