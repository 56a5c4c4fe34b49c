// SPDX-License-Identifier: GPL-3.0-or-later

package api

import (
	"errors"

	"github.com/dtnd-ltp/dtnd-ltp/engine"
	"github.com/dtnd-ltp/dtnd-ltp/internal/apiwire"
	"github.com/dtnd-ltp/dtnd-ltp/internal/convergence"
)

// reasonOf sorts the failure of a bundle, so that a client need not read its message.
func reasonOf(err error) apiwire.Reason {
	switch {
	case errors.Is(err, convergence.ErrExpired):
		return apiwire.Expired
	case errors.Is(err, engine.ErrStoreDamaged):
		return apiwire.Damaged
	case errors.Is(err, engine.ErrTooLarge):
		return apiwire.TooLarge
	}
	return apiwire.Other
}
