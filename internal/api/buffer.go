// SPDX-License-Identifier: GPL-3.0-or-later

package api

import (
	"bufio"
	"io"
	"sync"
)

var readers = sync.Pool{New: func() any { return bufio.NewReaderSize(nil, 256<<10) }}

// readAhead saves a multipart reader a system call for every 4 kB.
func readAhead(r io.Reader) (_ io.Reader, release func()) {
	buffered := readers.Get().(*bufio.Reader)
	buffered.Reset(r)
	return buffered, func() {
		buffered.Reset(nil)
		readers.Put(buffered)
	}
}
