// SPDX-License-Identifier: GPL-3.0-or-later

package transfer

import (
	"errors"
	"io"
	"time"

	"github.com/dtnd-ltp/dtnd-ltp/client"
	"github.com/dtnd-ltp/dtnd-ltp/internal/cli/archive"
)

// Extraction has a [Receiver] unpack each payload as a tar archive.
type Extraction struct {
	// Overwrite lets its files replace others.
	Overwrite bool
	// Refused is told of each payload that cannot be unpacked. Its bundle is not released, and the
	// node holds it for this receiver until that ends, so those behind it still come.
	Refused func(source string, cause error)

	refused map[client.Handle]bool
}

// Refusals counts the payloads that were refused. It is for the goroutine that receives.
func (e *Extraction) Refusals() int {
	if e == nil {
		return 0
	}
	return len(e.refused)
}

// watchedReader tells the failures of the node from those of the archive.
type watchedReader struct {
	io.Reader
	failure error
}

func (w *watchedReader) Read(p []byte) (int, error) {
	n, err := w.Reader.Read(p)
	if err != nil && err != io.EOF { // a wrapped EOF is a payload that was cut short
		w.failure = err
	}
	return n, err
}

// extract returns no draft for a payload that it refuses.
func (r *Receiver) extract(received client.Delivery, payload io.Reader) (*draft, error) {
	e := r.Extract
	if e.refused[received.Handle] { // the connection that held it has ended
		time.Sleep(retryAfter)
		return nil, nil
	}
	watched := &watchedReader{Reader: payload}
	files, err := []archive.File(nil), errors.New("it is encrypted with BPSec")
	if !received.Encrypted {
		files, err = archive.Unpack(watched, received.Size, archive.Options{Dir: r.Dir, ID: fileName(received), Overwrite: e.Overwrite})
	}
	switch {
	case watched.failure != nil:
		return nil, watched.failure
	case err != nil:
		if e.refused == nil {
			e.refused = map[client.Handle]bool{}
		}
		e.refused[received.Handle] = true
		r.Progress.TotalBytes.Store(r.Progress.Bytes.Load())
		e.Refused(received.Source, err)
		return nil, nil
	}
	d := &draft{handle: received.Handle}
	for _, f := range files {
		d.saved = append(d.saved, Saved{File: f.Path, Source: received.Source, Bytes: f.Size})
	}
	return d, nil
}
