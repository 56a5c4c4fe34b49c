// SPDX-License-Identifier: GPL-3.0-or-later

package api

import (
	"crypto/sha256"
	"crypto/subtle"
	"errors"
	"fmt"
	"net"
	"net/http"
	"net/netip"
	"net/url"
	"os"
	"slices"
	"strings"
)

const healthPath = "/healthz"

// IsLoopback reports whether a listening address can be reached only from this host.
func IsLoopback(address string) bool {
	host := hostOf(address)
	ip, err := netip.ParseAddr(host)
	return host == "localhost" || err == nil && ip.Unmap().IsLoopback()
}

func hostOf(address string) string {
	host, _, err := net.SplitHostPort(address)
	if err != nil {
		host = strings.Trim(address, "[]")
	}
	return strings.TrimSuffix(strings.ToLower(host), ".")
}

// guard refuses requests that lack the token, or that another site's page has had a browser make.
func (s *Server) guard(next http.Handler) handler {
	names := []string{"localhost", hostOf(s.config.Address)}
	if own, err := os.Hostname(); err == nil && !IsLoopback(s.config.Address) {
		names = append(names, hostOf(own))
	}
	for _, host := range s.config.Hosts {
		names = append(names, hostOf(host))
	}
	return func(w http.ResponseWriter, r *http.Request) error {
		w.Header().Set("X-Content-Type-Options", "nosniff")
		w.Header().Set("Cache-Control", "no-store")
		if !s.knownAs(hostOf(r.Host), names) {
			return statusError{http.StatusForbidden, fmt.Errorf("this node is not known as %q: add the name to agents.rest.hosts", r.Host)}
		}
		if isCrossSite(r) {
			return statusError{http.StatusForbidden, errors.New("requests from other sites' pages are refused")}
		}
		if r.URL.Path != healthPath && !s.authorized(r) {
			w.Header().Set("WWW-Authenticate", `Basic realm="dtnd-ltp: the token is the password"`)
			return statusError{http.StatusUnauthorized, errors.New("this node needs its token, and it was missing or wrong")}
		}
		next.ServeHTTP(w, r)
		return nil
	}
}

// knownAs stops DNS rebinding, which needs a name: an IP address cannot be pointed elsewhere.
func (s *Server) knownAs(host string, names []string) bool {
	if _, err := netip.ParseAddr(host); err == nil && !IsLoopback(s.config.Address) {
		return true
	}
	return IsLoopback(host) || host != "" && slices.Contains(names, host)
}

func isCrossSite(r *http.Request) bool {
	if origin := r.Header.Get("Origin"); origin != "" {
		u, err := url.Parse(origin)
		return err != nil || !strings.EqualFold(u.Host, r.Host)
	}
	site := r.Header.Get("Sec-Fetch-Site")
	followsLink := r.Method == http.MethodGet && r.URL.Path == "/" && r.Header.Get("Sec-Fetch-Dest") == "document"
	return (site == "cross-site" || site == "same-site") && !followsLink
}

func (s *Server) authorized(r *http.Request) bool {
	if s.config.Token == "" {
		return true
	}
	scheme, given, _ := strings.Cut(r.Header.Get("Authorization"), " ")
	if !strings.EqualFold(scheme, "Bearer") {
		_, given, _ = r.BasicAuth()
	}
	got, want := sha256.Sum256([]byte(given)), sha256.Sum256([]byte(s.config.Token))
	return subtle.ConstantTimeCompare(got[:], want[:]) == 1
}
