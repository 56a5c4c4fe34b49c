// SPDX-License-Identifier: GPL-3.0-or-later

package api_test

import (
	"archive/tar"
	"errors"
	"io"
	"net/http"
	"os"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/dtnd-ltp/dtnd-ltp/client"
	"github.com/dtnd-ltp/dtnd-ltp/internal/daemon/api"
)

const backupRoute = "GET /api/v1/store/backup"

// archived is a store on disk whose backup is whatever a test writes.
type archived struct {
	api.Store
	backup func(io.Writer) error
}

func (archived) Persistent() bool           { return true }
func (a archived) Backup(w io.Writer) error { return a.backup(w) }

func backingUp(backup func(io.Writer) error) func(*api.Config) {
	return func(c *api.Config) { c.Store = archived{c.Store, backup} }
}

func archiveOf(name string) func(io.Writer) error {
	return func(w io.Writer) error {
		archive := tar.NewWriter(w)
		return errors.Join(archive.WriteHeader(&tar.Header{Name: name}), archive.Close())
	}
}

func TestBackupIsGuarded(t *testing.T) {
	s := start(t, backingUp(archiveOf("FORMAT")), func(c *api.Config) { c.Token = "secret" })
	require.NoError(t, s.Backup(t.Context(), io.Discard))
	code, _ := s.do(backupRoute, "", nil)
	assert.Equal(t, http.StatusUnauthorized, code)
	code, _ = s.do(backupRoute, "", headers{"Authorization": "Bearer secret", "Sec-Fetch-Site": "cross-site"})
	assert.Equal(t, http.StatusForbidden, code)
}

func TestBackupThatIsNotWholeFails(t *testing.T) {
	failure := errors.New("the disk has failed")
	for want, backup := range map[string]func(io.Writer) error{
		"the disk has failed":    func(io.Writer) error { return failure },
		"ends before its FORMAT": archiveOf("index.db"),
		"no answer":              func(w io.Writer) error { return errors.Join(archiveOf("FORMAT")(w), failure) },
	} {
		assert.ErrorContains(t, start(t, backingUp(backup)).Backup(t.Context(), io.Discard), want)
	}
	assert.ErrorContains(t, start(t).Backup(t.Context(), io.Discard), "the store is in memory")

	_, closed := io.Pipe()
	require.NoError(t, closed.Close())
	err := start(t, backingUp(archiveOf("FORMAT"))).Backup(t.Context(), closed)
	assert.ErrorIs(t, err, io.ErrClosedPipe)
	assert.NotErrorIs(t, err, client.ErrUnreachable)
}

func TestStalledBackupIsGivenUp(t *testing.T) {
	ended, proceed := make(chan error), make(chan struct{})
	s := start(t, func(c *api.Config) { c.MaxStall = 500 * time.Millisecond }, backingUp(func(w io.Writer) (err error) {
		for piece := make([]byte, 64<<10); err == nil; {
			_, err = w.Write(piece)
		}
		ended <- err
		<-proceed
		return err
	}))
	defer close(proceed)
	response, err := s.http.Get("http://" + s.address + "/api/v1/store/backup")
	require.NoError(t, err)
	defer func() { assert.NoError(t, response.Body.Close()) }()
	assert.ErrorIs(t, <-ended, os.ErrDeadlineExceeded)
	assert.ErrorContains(t, s.Backup(t.Context(), io.Discard), "another backup")
}
