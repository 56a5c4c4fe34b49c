// SPDX-License-Identifier: GPL-3.0-or-later

package setup

import (
	"cmp"
	"hash/crc32"
	"net"
	"reflect"
	"slices"
	"strconv"
	"strings"

	"github.com/dtnd-ltp/dtnd-ltp/internal/bundle"
	"github.com/dtnd-ltp/dtnd-ltp/internal/input/tomlfile"
	"github.com/dtnd-ltp/dtnd-ltp/linkcue"
)

// tcpPort is the one that IANA has assigned to TCPCL.
const tcpPort = "4556"

// tcpKeys are the keys of a [[peer]] that mean something without LTP.
var tcpKeys = []string{"node_id", "engine_id", "routes", "address", "link", "profile", "rate"}

// resolveTCP takes only what names the peer from LTP, so that plans, cues and routes can refer to it as to any other.
func (p Peer) resolveTCP(table tomlfile.Path) (r resolvedPeer, err error) {
	for field, value := range reflect.ValueOf(p).Fields() {
		if key := field.Tag.Get("toml"); !value.IsZero() && !slices.Contains(tcpKeys, key) {
			return r, table.Key(cmp.Or(strings.Trim(key, "-"), field.Name)).Errorf(`is for LTP, and is not used with link = "tcp"`)
		}
	}
	if r.Node, r.ID, err = identify(p.NodeID, cmp.Or(p.EngineID, numberFor(p.NodeID)), table, table); err != nil {
		return r, err
	}
	if r.routes, err = p.patterns(table); err != nil {
		return r, err
	}
	profile, err := choose(table.Key("profile"), p.Profile, "ccsds", profiles)
	if err != nil {
		return r, err
	}
	if p.Address != "" {
		if r.address, err = TCPAddress(table.Key("address"), p.Address, true); err != nil {
			return r, err
		}
	}
	r.Rate, r.Quirks = p.Rate, profile.quirks
	return r, validate(r.Peer.Peer, table)
}

// numberFor makes up a lasting number for a node whose ID has none, and is otherwise zero.
func numberFor(nodeID string) uint64 {
	node, err := bundle.ParseEID(nodeID)
	if _, _, numbered := node.IPN(); numbered || err != nil {
		return 0
	}
	return 1<<31 | uint64(crc32.ChecksumIEEE([]byte(node.Node().Key())))
}

// TCPAddress checks the address of a listener, ours or a remote one, and gives it the default port if it has none.
func TCPAddress(key tomlfile.Path, address string, remote bool) (string, error) {
	host, port, err := net.SplitHostPort(address)
	if err != nil {
		host, port = strings.Trim(address, "[]"), tcpPort
	}
	number, portErr := strconv.ParseUint(port, 10, 16)
	_, notHost := strconv.Atoi(host)
	ip, _, _ := strings.Cut(host, "%")
	if portErr != nil || notHost == nil || strings.ContainsAny(host, ":/ ") && net.ParseIP(ip) == nil || remote && (host == "" || number == 0) {
		return "", key.Errorf(`%q is not a host and a port, as in "127.0.0.1:%s"`, address, tcpPort)
	}
	return net.JoinHostPort(host, port), nil
}

// OverTCP reports whether the link key of a peer asks for TCPCL rather than for LTP.
func OverTCP(link string) bool { return strings.EqualFold(strings.TrimSpace(link), "tcp") }

// TCPPeer is a peer with link = "tcp". The daemon describes it to package tcpcl, which cla/ltp does not link.
type TCPPeer struct {
	ID      uint64
	Node    bundle.EID
	Address string
	Rate    int64
	Quirks  *bundle.Quirks
}

func (r *resolved) tcpPeers() (peers []TCPPeer) {
	for _, p := range r.overTCP {
		peers = append(peers, TCPPeer{ID: p.ID, Node: p.Node, Address: p.address, Rate: p.Rate, Quirks: p.Quirks})
	}
	return peers
}

// OpenWithTCP is [Open] for a node that has a TCPCL layer too.
func OpenWithTCP(config Config) (*Host, Parts, error) { return open(config, true) }

// TCP returns the peers with link = "tcp", in the order of the configuration, and the plan.
// It is for use before [Host.Run], and by the function that adopts a reload.
func (h *Host) TCP() ([]TCPPeer, linkcue.Timetable) { return h.tcpPeers, h.timetable }

// refuseTCP is for an adapter that runs alone. To pass such a peer over would leave its bundles with no route, and no reason.
func (r *resolved) refuseTCP() error {
	if len(r.overTCP) == 0 {
		return nil
	}
	return peerTable(r.overTCP[0].index).Key("link").Errorf(`"tcp" needs the dtnd-ltp daemon, since an LTP adapter cannot reach %v`, r.overTCP[0].Node)
}
