// SPDX-License-Identifier: GPL-3.0-or-later

package dtn7

import (
	"crypto/sha256"
	"fmt"
	"os"
	"path/filepath"
	"time"

	"github.com/dtnd-ltp/dtnd-ltp/internal/bundle"
)

// ledger looks in dtnd's store, which has a file for each bundle. That is the only acknowledgement to be had.
type ledger struct {
	folder
	seen      bool
	lastFound time.Time
}

// visible reports that the folder is, or has been, a store of dtnd's. dtnd makes its folder for bundles before it takes any.
func (l *ledger) visible() bool {
	l.seen = l.seen || l.readable()
	return l.seen
}

// trace is what a bundle leaves in dtnd's store.
type trace struct {
	file    string
	payload int64
}

func traceOf(b *bundle.Bundle) trace {
	id := fmt.Sprintf("%s-%d-%d", uri(b.Source), b.Created, b.Sequence)
	if b.IsFragment() {
		id += fmt.Sprintf("-%d-%d", b.FragmentOffset, b.TotalLength)
	}
	return trace{file: fmt.Sprintf("%x", sha256.Sum256([]byte(id))), payload: b.Payload().Len()}
}

func (l *ledger) has(t trace) bool {
	info, err := os.Stat(filepath.Join(l.bundles(), t.file))
	found := err == nil && info.Size() > t.payload // the file is there before its content
	if found {
		l.lastFound = time.Now()
	}
	return found
}
