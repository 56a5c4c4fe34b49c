// SPDX-License-Identifier: GPL-3.0-or-later

package daemon

import (
	"cmp"
	"crypto/tls"
	"crypto/x509"
	"fmt"
	"math"
	"strconv"
	"time"

	"github.com/dtnd-ltp/dtnd-ltp/internal/adapter/setup"
	"github.com/dtnd-ltp/dtnd-ltp/internal/bundle"
	"github.com/dtnd-ltp/dtnd-ltp/internal/daemon/api"
	"github.com/dtnd-ltp/dtnd-ltp/internal/input/tomlfile"
	tcplive "github.com/dtnd-ltp/dtnd-ltp/internal/tcpcl/live"
)

// defaultKeepalive is the shortest that RFC 9174 5.1.1 advises for a shared network.
const defaultKeepalive = 30 * time.Second

var tcpTable = tomlfile.Path{"tcp"}

// TCP configures TCPCLv4.
type TCP struct {
	Listen          string        `toml:"listen"`
	Keepalive       time.Duration `toml:"keepalive"`
	CertificateFile string        `toml:"certificate_file" unit:"path"`
	KeyFile         string        `toml:"key_file" unit:"path"`
	CAFile          string        `toml:"ca_file" unit:"path"`
	RequireTLS      bool          `toml:"require_tls"`

	credentials *tcplive.Credentials
	peers       []tcpPeer // those with link = "tcp", in order
}

type tcpPeer struct {
	table                tomlfile.Path
	connects, requireTLS bool
}

func (c *Config) loadTCP() (err error) {
	t := &c.TCP
	if !c.file.Has("tcp", "keepalive") {
		t.Keepalive = defaultKeepalive
	} else if t.Keepalive < 0 || t.Keepalive > math.MaxUint16*time.Second || t.Keepalive%time.Second != 0 {
		return tcpTable.Key("keepalive").Errorf(`must be whole seconds, up to "18h", or "0s" for none`)
	}
	if t.Listen != "" {
		if t.Listen, err = setup.TCPAddress(tcpTable.Key("listen"), t.Listen, false); err != nil {
			return err
		}
	}
	if c.DTN7.QUICL != "" && t.Listen != "" {
		return tcpTable.Key("listen").Errorf("TCPCL needs the built-in agent, which [dtn7] replaces")
	}
	node, _ := bundle.ParseEID(c.NodeID) // it has been checked
	if err := t.loadCredentials(node); err != nil {
		return err
	}
	return c.loadTCPPeers()
}

// peerTCPTable is [peer.tcp].
type peerTCPTable struct {
	RequireTLS *bool `toml:"require_tls"`
}

func (c *Config) loadTCPPeers() error {
	var tables struct {
		Peers []struct {
			TCP *peerTCPTable `toml:"tcp"`
		} `toml:"peer"`
	}
	if err := c.file.Decode(&tables, tomlfile.Options{StrictIn: []string{"peer.tcp"}, Elsewhere: fileKeys()}); err != nil {
		return err
	}
	for i, peer := range c.Peers {
		p, own := tcpPeer{tomlfile.Path{"peer", strconv.Itoa(i)}, peer.Address == "", c.TCP.RequireTLS}, tables.Peers[i].TCP
		if own != nil && own.RequireTLS != nil {
			p.requireTLS = *own.RequireTLS
		}
		switch {
		case !setup.OverTCP(peer.Link) && own != nil:
			return p.table.Key("tcp").Errorf(`is only for link = "tcp"`)
		case !setup.OverTCP(peer.Link):
			continue
		case c.DTN7.QUICL != "":
			return p.table.Key("link").Errorf("TCPCL needs the built-in agent, which [dtn7] replaces")
		case p.connects && c.TCP.Listen == "":
			return p.table.Key("link").Errorf("needs an address to connect to, or tcp.listen so that the peer can connect to us")
		case p.requireTLS && c.TCP.credentials == nil:
			return p.table.Key("tcp", "require_tls").Errorf("needs tcp.certificate_file, tcp.key_file and tcp.ca_file")
		}
		c.TCP.peers = append(c.TCP.peers, p)
	}
	return nil
}

func (t *TCP) loadCredentials(node bundle.EID) error {
	if t.CertificateFile+t.KeyFile+t.CAFile == "" && !t.RequireTLS {
		return nil
	}
	certificate, certificateErr := readPEM("certificate_file", t.CertificateFile)
	key, keyErr := readPEM("key_file", t.KeyFile)
	authorities, authoritiesErr := readPEM("ca_file", t.CAFile)
	if err := cmp.Or(certificateErr, keyErr, authoritiesErr); err != nil {
		return err
	}
	pair, err := tls.X509KeyPair(certificate, key)
	if err != nil {
		return tcpTable.Key("certificate_file").Errorf("%s and %s are not a certificate and its key in PEM: %w", t.CertificateFile, t.KeyFile, err)
	}
	t.credentials = &tcplive.Credentials{Certificate: pair, Authorities: x509.NewCertPool()}
	if !t.credentials.Authorities.AppendCertsFromPEM(authorities) {
		return tcpTable.Key("ca_file").Errorf("%s holds no certificate in PEM", t.CAFile)
	}
	if err := t.credentials.Check(node); err != nil {
		return tcpTable.Key("certificate_file").Errorf("%w", err)
	}
	return nil
}

func readPEM(key, file string) ([]byte, error) {
	if file == "" {
		return nil, tcpTable.Key(key).Errorf("is required, since TLS takes certificate_file, key_file and ca_file together")
	}
	return tcpTable.Key(key).ReadSecret(file)
}

func (t *TCP) warnings() (warnings []string) {
	const danger = "whoever can connect there can pose as a peer, send bundles, and take those for a peer that has no address"
	exposed := t.Listen != "" && !api.IsLoopback(t.Listen)
	if exposed && t.credentials == nil {
		warnings = append(warnings, fmt.Sprintf("tcp.listen: %s can be reached from other hosts, and has no TLS: %s", t.Listen, danger))
	}
	for _, p := range t.peers {
		if exposed && t.credentials != nil && !p.requireTLS {
			warnings = append(warnings, fmt.Sprintf("tcp.listen: %s can be reached from other hosts, and %v is admitted without TLS "+
				"unless require_tls is set: %s", t.Listen, p.table, danger))
		}
	}
	if t.Listen != "" && len(t.peers) == 0 {
		warnings = append(warnings, `tcp.listen: no [[peer]] has link = "tcp", so every connection is turned away`)
	}
	if now := time.Now(); t.credentials != nil {
		if leaf := t.credentials.Certificate.Leaf; now.Before(leaf.NotBefore) || now.After(leaf.NotAfter) {
			warnings = append(warnings, fmt.Sprintf("tcp.certificate_file: peers will refuse it, since it is valid from %s to %s",
				leaf.NotBefore.Format(time.RFC3339), leaf.NotAfter.Format(time.RFC3339)))
		}
	}
	return warnings
}
