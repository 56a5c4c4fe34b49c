// SPDX-License-Identifier: GPL-3.0-or-later

package store

import "os"

// EagerWriter fills a new file that is to be synced, and has the disk start on it meanwhile.
type EagerWriter struct {
	File             *os.File
	written, started int64
}

func (w *EagerWriter) Write(p []byte) (int, error) {
	n, err := w.File.Write(p)
	w.written += int64(n)
	if whole := w.written / bufferSize * bufferSize; whole > w.started {
		startWriting(w.File, w.started, whole-w.started)
		w.started = whole
	}
	return n, err
}
