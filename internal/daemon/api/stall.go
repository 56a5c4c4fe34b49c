// SPDX-License-Identifier: GPL-3.0-or-later

package api

import (
	"errors"
	"fmt"
	"io"
	"net/http"
	"os"
	"time"
)

// defaultMaxStall is long, since a body may come from a pipe that a slow program fills.
const defaultMaxStall = time.Hour

// endStalls fails the reading of a body that brings nothing for a time, however long the whole of it takes.
func endStalls(next http.Handler, limit time.Duration) http.HandlerFunc {
	return func(w http.ResponseWriter, r *http.Request) {
		if r.Body != http.NoBody {
			body := watchedBody{r.Body, http.NewResponseController(w), limit}
			body.setDeadline(time.Now().Add(limit)) // the server itself reads what a handler leaves
			r = r.WithContext(r.Context())          // a copy, since the server looks at the type of its own body
			r.Body = body
		}
		next.ServeHTTP(w, r)
	}
}

type watchedBody struct {
	io.ReadCloser
	controller *http.ResponseController
	limit      time.Duration
}

func (b watchedBody) Read(p []byte) (int, error) {
	b.setDeadline(time.Now().Add(b.limit))
	n, err := b.ReadCloser.Read(p)
	switch {
	case errors.Is(err, io.EOF):
		b.setDeadline(time.Time{}) // it would end a request that waits
	case errors.Is(err, os.ErrDeadlineExceeded):
		err = fmt.Errorf("the body has brought nothing for %v", b.limit)
	}
	return n, err
}

func (b watchedBody) setDeadline(at time.Time) {
	_ = b.controller.SetReadDeadline(at) // a connection that has gone fails the read
}
