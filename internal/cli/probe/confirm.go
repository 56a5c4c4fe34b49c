// SPDX-License-Identifier: GPL-3.0-or-later

package probe

import (
	"context"
	"time"

	"github.com/dtnd-ltp/dtnd-ltp/internal/bundle"
)

// ConfirmAdvice says what a report of delivery takes.
const ConfirmAdvice = "A bundle counts as delivered once an application, such as recv, has taken it. " + turnOnReports

// Fate is how a node says that a bundle has ended.
type Fate struct {
	Bundle, Node string
	// Time is by that node's clock, and zero if it gave none.
	Time time.Time
	// Err is nil if the bundle was delivered, and otherwise gives the reason for its deletion.
	Err error
}

// AwaitFates passes on the reports of delivery and deletion in one batch of what comes, or returns at the deadline.
func (in *Inbox) AwaitFates(ctx context.Context, deadline time.Time, told func(Fate)) error {
	return in.collect(ctx, deadline, func(l letter) bool {
		report, node, ok := l.report()
		fate, end := Fate{Bundle: report.Subject.WholeID(), Node: node}, report.Status[bundle.Delivered]
		if !end.Asserted {
			end, fate.Err = report.Status[bundle.Deleted], deletion(node, report.Reason.String())
		}
		if end.At != 0 {
			fate.Time = end.At.Time()
		}
		if end.Asserted {
			told(fate)
		}
		return ok
	})
}
