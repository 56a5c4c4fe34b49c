// SPDX-License-Identifier: GPL-3.0-or-later

package api

import (
	"bufio"
	"io"
	"mime/multipart"
	"net/textproto"
	"strconv"
)

// answer is a body of received payloads.
type answer interface {
	contentType() string
	// next starts a payload, and returns where its bytes go.
	next(Label) (io.Writer, error)
	io.Closer
}

type sequenceAnswer struct{ w *bufio.Writer }

func (sequenceAnswer) contentType() string { return sequenceType }

func (a sequenceAnswer) next(l Label) (io.Writer, error) {
	_, err := a.w.Write(l.append(a.w.AvailableBuffer()))
	return a.w, err
}

func (sequenceAnswer) Close() error { return nil }

type multipartAnswer struct{ *multipart.Writer }

func (a multipartAnswer) contentType() string { return "multipart/mixed; boundary=" + a.Boundary() }

func (a multipartAnswer) next(l Label) (io.Writer, error) {
	return a.CreatePart(textproto.MIMEHeader{
		"Bundle-Handle":   {string(l.Handle.append(nil))},
		"Bundle-Source":   {l.Source},
		"Bundle-Created":  {strconv.FormatUint(uint64(l.Created), 10)},
		"Bundle-Sequence": {strconv.FormatUint(l.Sequence, 10)},
		"Content-Length":  {strconv.FormatInt(l.Size, 10)},
	})
}
