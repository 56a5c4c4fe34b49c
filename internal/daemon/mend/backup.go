// SPDX-License-Identifier: GPL-3.0-or-later

package mend

import (
	"errors"
	"io"

	"github.com/dtnd-ltp/dtnd-ltp/internal/base/record"
	"github.com/dtnd-ltp/dtnd-ltp/internal/store"
)

// sequenceLeap passes the bundles that a node has made since its store was copied: half of the
// 31 bits that go beside a creation time, and far beyond the leaps of its restarts in the others.
const sequenceLeap = 1<<30 | 1<<56

// Backup writes a running node's store as a tar archive of its folder. The copy knows that it
// is out of date, so unpacking it is all that a restore takes.
func Backup(s *store.Store, w io.Writer) error {
	return s.Backup(w, func(snapshot *store.Snapshot) error { return markBehind(snapshot) })
}

type records interface {
	Get(key []byte) ([]byte, error)
	Set(key, value []byte) error
}

// markBehind prepares a store whose node has gone on without it. Every session may have ended since, and any number have been used.
func markBehind(in records) error {
	value, err := in.Get([]byte(keySequence))
	if value != nil {
		fields := record.Read(value)
		var w record.Writer
		w.Uint(fields.Uint() + sequenceLeap)
		err = in.Set([]byte(keySequence), w)
	}
	return errors.Join(err, in.Set([]byte(keyAmnesia), []byte{1}))
}
