// SPDX-License-Identifier: GPL-3.0-or-later

package client

import (
	"errors"

	"github.com/dtnd-ltp/dtnd-ltp/internal/apiwire"
)

// Why a bundle failed, for errors.Is on the outcomes of [Receipt.Wait].
var (
	// ErrExpired says that its lifetime ended before the next hop had acknowledged it.
	ErrExpired = errors.New("the bundle expired")
	// ErrDeleted says that an operator deleted it.
	ErrDeleted = errors.New("the bundle was deleted")
	// ErrDamaged says that its bytes were damaged in the node's store.
	ErrDamaged = errors.New("the bundle was damaged in the store")
	// ErrTooLarge says that the link to the next hop cannot carry a bundle of its size.
	ErrTooLarge = errors.New("the bundle is too large")
)

var reasons = map[apiwire.Reason]error{
	apiwire.Expired: ErrExpired, apiwire.Deleted: ErrDeleted, apiwire.Damaged: ErrDamaged, apiwire.TooLarge: ErrTooLarge,
}

// FailedError is the outcome of a bundle that the node accepted, and then gave up.
type FailedError struct {
	// ID is the bundle's.
	ID string
	// Message names the cause, for people.
	Message string

	reason error
}

func (e *FailedError) Error() string { return e.Message }

// Unwrap returns [ErrExpired] or one of its like, or nil for any other cause.
func (e *FailedError) Unwrap() error { return e.reason }

// outcomesOf reads the node's last line about the bundles that have these IDs.
func outcomesOf(ids []string, result apiwire.SendResult) []error {
	outcomes := make([]error, len(ids))
	for i, message := range result.Errors[:min(len(result.Errors), len(ids))] {
		if message == "" {
			continue
		}
		failure := &FailedError{ID: ids[i], Message: message}
		if i < len(result.Reasons) {
			failure.reason = reasons[result.Reasons[i]]
		}
		outcomes[i] = failure
	}
	return outcomes
}
