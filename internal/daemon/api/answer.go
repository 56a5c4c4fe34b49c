// SPDX-License-Identifier: GPL-3.0-or-later

package api

import (
	"bufio"
	"io"
	"mime/multipart"
	"net/textproto"
	"strconv"

	"github.com/dtnd-ltp/dtnd-ltp/internal/apiwire"
)

// answer is a body of received payloads.
type answer interface {
	contentType() string
	// next starts a payload, and returns where its bytes go.
	next(apiwire.Label) (io.Writer, error)
	io.Closer
}

type sequenceAnswer struct {
	w     *bufio.Writer
	flags bool // whether the client reads them
}

func (sequenceAnswer) contentType() string { return apiwire.SequenceType }

func (a sequenceAnswer) next(l apiwire.Label) (io.Writer, error) {
	l.Encrypted = l.Encrypted && a.flags
	_, err := a.w.Write(l.Append(a.w.AvailableBuffer()))
	return a.w, err
}

func (sequenceAnswer) Close() error { return nil }

type multipartAnswer struct{ *multipart.Writer }

func (a multipartAnswer) contentType() string { return "multipart/mixed; boundary=" + a.Boundary() }

func (a multipartAnswer) next(l apiwire.Label) (io.Writer, error) {
	header := textproto.MIMEHeader{
		"Bundle-Handle":   {string(l.Handle.Append(nil))},
		"Bundle-Source":   {l.Source},
		"Bundle-Created":  {strconv.FormatUint(uint64(l.Created), 10)},
		"Bundle-Sequence": {strconv.FormatUint(l.Sequence, 10)},
		"Content-Length":  {strconv.FormatInt(l.Size, 10)},
	}
	if l.Encrypted {
		header.Set("Bundle-Encrypted", "true")
	}
	return a.CreatePart(header)
}
