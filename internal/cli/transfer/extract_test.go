// SPDX-License-Identifier: GPL-3.0-or-later

package transfer_test

import (
	"context"
	"os"
	"path/filepath"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/dtnd-ltp/dtnd-ltp/internal/cli/archive"
	"github.com/dtnd-ltp/dtnd-ltp/internal/cli/transfer"
)

func (r *rig) postArchive(paths ...string) {
	s := transfer.Sender{Client: r.client.Client, To: local, Archive: true, Accepted: func(transfer.Sent) {}}
	require.NoError(r.t, s.Send(r.t.Context(), paths))
}

func TestRefusedArchiveStaysAtTheNodeAndBlocksNoOther(t *testing.T) {
	r, out, names := newRig(t), t.TempDir(), files(t, 1, 2, 3)
	write(t, out, "a", "mine")
	r.postArchive(names[0])
	r.postArchive(names[1:]...)

	var refusals []error
	var saved []string
	receiver := r.receiver(out, 2)
	receiver.Extract = &transfer.Extraction{Refused: func(_ string, cause error) { refusals = append(refusals, cause) }}
	receiver.Saved = func(s transfer.Saved) {
		saved = append(saved, filepath.Base(s.File))
		assert.Equal(t, 2, r.waiting(), "the release comes last")
	}
	require.NoError(t, receiver.Receive(t.Context()))
	require.Len(t, refusals, 1)
	assert.ErrorIs(t, refusals[0], archive.ErrExists)
	assert.Equal(t, names[1:], saved)
	assert.Equal(t, []string{"mine", "xx", "xxx"}, contents(t, out))

	r.stop()
	r.start()
	receiver = r.receiver(out, 1)
	receiver.Extract = &transfer.Extraction{Overwrite: true}
	require.NoError(t, receiver.Receive(t.Context()))
	assert.Equal(t, []string{"x", "xx", "xxx"}, contents(t, out))
	assert.Zero(t, r.waiting())
}

func TestArchiveThatComesAgainIsNotInItsOwnWay(t *testing.T) {
	r, out := newRig(t), filepath.Join(t.TempDir(), "new", "folder")
	r.postArchive(files(t, 1, 2)...)
	ctx, cancel := context.WithCancel(t.Context())
	first := r.receiver(out, 1)
	first.Extract = new(transfer.Extraction)
	first.Saved, first.Interrupted = func(transfer.Saved) { r.stop() }, func(error) { cancel() }
	require.ErrorIs(t, first.Receive(ctx), context.Canceled)
	require.NoError(t, os.Remove(filepath.Join(out, "b")))

	r.start()
	second := r.receiver(out, 1)
	second.Extract = new(transfer.Extraction)
	require.NoError(t, second.Receive(t.Context()))
	assert.Equal(t, []string{"x", "xx"}, contents(t, out))
	assert.Zero(t, r.waiting())
}
