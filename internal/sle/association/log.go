// SPDX-License-Identifier: GPL-3.0-or-later

package association

import (
	"io"
	"sync"
	"time"

	"github.com/sirupsen/logrus"

	"github.com/dtnd-ltp/dtnd-ltp/internal/base/throttle"
)

// Throttle limits the rate of log lines about one kind of bad input.
type Throttle struct {
	mu    sync.Mutex
	limit throttle.Throttle
	count uint64
}

// Warn counts the event, and logs it unless another was logged lately.
func (t *Throttle) Warn(log logrus.FieldLogger, err error, message string) {
	t.mu.Lock()
	defer t.mu.Unlock()
	t.count++
	if t.limit.Allow(time.Now()) {
		log.WithError(err).WithField("count", t.count).Warn(message)
	}
}

// OrSilent returns log, or if it is nil a logger that discards everything.
func OrSilent(log logrus.FieldLogger) logrus.FieldLogger {
	if log != nil {
		return log
	}
	silent := logrus.New()
	silent.SetOutput(io.Discard)
	return silent
}
