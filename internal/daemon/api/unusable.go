// SPDX-License-Identifier: GPL-3.0-or-later

package api

import (
	"archive/tar"
	"fmt"
	"net/http"
	"time"

	"github.com/dtnd-ltp/dtnd-ltp/internal/adapter"
	"github.com/dtnd-ltp/dtnd-ltp/internal/base/rope"
)

// unusable answers with a tar archive that has two files for each piece: its bytes, and what is known of it.
func (s *Server) unusable(w http.ResponseWriter, _ *http.Request) error {
	pieces, err := s.config.Links.Unusable()
	if err != nil {
		return err
	}
	w.Header().Set("Content-Type", "application/x-tar")
	archive := tar.NewWriter(w)
	for i, piece := range pieces {
		if writePiece(archive, fmt.Sprintf("unusable/%04d", i+1), piece) != nil {
			panic(http.ErrAbortHandler)
		}
	}
	_ = archive.Close() // a client that has gone needs no answer
	return nil
}

func writePiece(archive *tar.Writer, name string, piece adapter.Unusable) error {
	note := fmt.Appendf(nil, "peer: %d\nclient service: %d\nreceived: %s\nreason: %s\n",
		piece.Peer, piece.Service, piece.Received.UTC().Format(time.RFC3339), piece.Reason)
	if err := writeFile(archive, name+".txt", piece.Received, rope.Of(note)); err != nil {
		return err
	}
	return writeFile(archive, name+".bin", piece.Received, piece.Data)
}

func writeFile(archive *tar.Writer, name string, modified time.Time, content rope.Rope) error {
	err := archive.WriteHeader(&tar.Header{Name: name, Mode: 0o644, Size: content.Len(), ModTime: modified.Truncate(time.Second)})
	if err == nil {
		_, err = content.WriteTo(archive)
	}
	return err
}

func (s *Server) deleteUnusable(w http.ResponseWriter, _ *http.Request) error {
	deleted, err := s.config.Links.DeleteUnusable()
	if err == nil {
		writeJSON(w, http.StatusOK, map[string]int{"deleted": deleted})
	}
	return err
}
