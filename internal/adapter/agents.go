// SPDX-License-Identifier: GPL-3.0-or-later

package adapter

import (
	"context"
	"time"

	"github.com/dtnd-ltp/dtnd-ltp/internal/base/agenda"
	"github.com/dtnd-ltp/dtnd-ltp/internal/base/throttle"
)

const (
	// RetryEvery is an agent's pause after a failure that may pass.
	RetryEvery = 500 * time.Millisecond
	// maxMemory bounds how long an agent remembers a bundle.
	maxMemory = 30 * 24 * time.Hour
)

// RememberUntil returns when an agent may cease to recognise the duplicates of a bundle.
func RememberUntil(now, expiry time.Time) time.Time {
	return agenda.Earliest(expiry, now.Add(maxMemory))
}

// Pause waits for a time, and reports whether the context has lasted.
func Pause(ctx context.Context, d time.Duration) bool {
	select {
	case <-ctx.Done():
		return false
	case <-time.After(d):
		return true
	}
}

// Postpone follows an agent's failure to deal with received bundles, and reports whether to try again.
func (h *Host) Postpone(ctx context.Context, warnings *throttle.Throttle, cause error) bool {
	warn := func(now time.Time) { h.WarnWaiting(now, warnings, cause) }
	return ctx.Err() == nil && h.Do(warn) == nil && Pause(ctx, RetryEvery)
}

// WarnWaiting is the warning of [Host.Postpone], for an agent that has other things to do than pause.
func (h *Host) WarnWaiting(now time.Time, warnings *throttle.Throttle, cause error) {
	if warnings.Allow(now) {
		h.Log().WithError(cause).Warn("Received bundles have to wait")
	}
}
