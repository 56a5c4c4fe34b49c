// SPDX-License-Identifier: GPL-3.0-or-later

package api

import (
	"fmt"
	"net/http"

	"github.com/dtnd-ltp/dtnd-ltp/internal/apiwire"
)

// explainMisses answers a request that matches no route in JSON, as every other failure is.
func explainMisses(mux *http.ServeMux) handler {
	return func(w http.ResponseWriter, r *http.Request) error {
		fallback, pattern := mux.Handler(r)
		if pattern != "" {
			mux.ServeHTTP(w, r)
			return nil
		}
		plain := headerOnly{}
		fallback.ServeHTTP(plain, r)
		if allowed := plain.Header().Get("Allow"); allowed != "" {
			w.Header().Set("Allow", allowed)
			return statusError{http.StatusMethodNotAllowed, fmt.Errorf("%.100q takes %s, and not %.20s", r.URL.Path, allowed, r.Method)}
		}
		return statusError{http.StatusNotFound, fmt.Errorf("%s %.100q; most start with /api/v1/, as /api/v1/status does", apiwire.NoRoute, r.URL.Path)}
	}
}

// headerOnly keeps the header of an answer, and drops the rest.
type headerOnly http.Header

func (h headerOnly) Header() http.Header       { return http.Header(h) }
func (headerOnly) Write(p []byte) (int, error) { return len(p), nil }
func (headerOnly) WriteHeader(int)             {}
