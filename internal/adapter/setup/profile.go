// SPDX-License-Identifier: GPL-3.0-or-later

package setup

import (
	"cmp"
	"net"

	"github.com/dtnd-ltp/dtnd-ltp/engine"
	"github.com/dtnd-ltp/dtnd-ltp/internal/adapter"
	"github.com/dtnd-ltp/dtnd-ltp/internal/bundle"
	"github.com/dtnd-ltp/dtnd-ltp/internal/input/tomlfile"
	"github.com/dtnd-ltp/dtnd-ltp/link/packet"
	"github.com/dtnd-ltp/dtnd-ltp/link/udp"
	"github.com/dtnd-ltp/dtnd-ltp/sda"
)

// profile is what a kind of peer needs of the blocks sent to it. What is accepted from it is the same for all.
type profile struct {
	framing string
	// wholeBlocks is for a peer that cancels a session on a discretionary checkpoint.
	wholeBlocks bool
	// repeat is what the peer can be sent copies of without using up its limits.
	repeat engine.Repeat
	// quirks are the sound bundles that it drops, after its engine has acknowledged them.
	quirks *bundle.Quirks
	// maybeOurs is for a peer that may be dtnd-ltp, and reusesNumbers for one that counts sessions from 1 at each start.
	maybeOurs, reusesNumbers bool
	dropsGreen               bool
}

var profiles = map[string]profile{
	"ccsds": {framing: "sda", repeat: engine.RepeatAll, maybeOurs: true},
	// ION answers each copy of a checkpoint with a new report, and cancels the session after too many.
	"ion":   {framing: "concatenated", wholeBlocks: true, repeat: engine.RepeatReports | engine.RepeatRepairs, reusesNumbers: true, quirks: &ionQuirks},
	"hdtn":  {framing: "single", repeat: engine.RepeatAll, dropsGreen: true, quirks: &hdtnQuirks},
	"dtnme": {framing: "sda", repeat: engine.RepeatAll, quirks: &dtnmeQuirks},
}

// framing is how bundles lie in a block.
type framing struct{ bare, single, wrapped bool }

var framings = map[string]framing{
	"sda":          {},
	"concatenated": {bare: true},
	"single":       {bare: true, single: true},
	"cbor":         {bare: true, wrapped: true},
}

type linkKind int

const (
	linkUDP linkKind = iota
	linkEncapsulation
	linkSpacePacket
	linkOwn // the program supplies it
	linkTCP // it carries no LTP
)

var linkKinds = map[string]linkKind{"udp": linkUDP, "encap": linkEncapsulation, "space-packet": linkSpacePacket, "sle": linkOwn, "tcp": linkTCP}

// resolvedPeer adds how the shared socket reaches a peer, unless it has a link of its own.
type resolvedPeer struct {
	adapter.Peer
	index    int // of its table
	routes   []bundle.Pattern
	address  string
	packets  packet.Framing
	ownLink  bool
	warnings []string
}

func (p Peer) resolve(defaults Settings, table tomlfile.Path) (r resolvedPeer, err error) {
	if OverTCP(p.Link) {
		return p.resolveTCP(table)
	}
	r.Peer.Peer = engine.Peer{
		Link: p.Transport, SegmentSize: p.SegmentSize, Rate: p.Rate, InboundRate: p.InboundRate,
		LightTime: p.LightTime, InboundLightTime: p.InboundLightTime,
		Margin: cmp.Or(p.Margin, defaults.Margin), RemoteMargin: p.RemoteMargin, ReorderDelay: p.ReorderDelay,
		IdleTimeout: p.IdleTimeout, Window: p.Window, FindWindow: true, CheckpointEvery: p.CheckpointEvery, EarlyRetries: p.EarlyRetries,
	}
	if r.Node, r.ID, err = identify(p.NodeID, p.EngineID, table, table); err != nil {
		return r, err
	}
	if r.routes, err = p.patterns(table); err != nil {
		return r, err
	}
	if err := cmp.Or(p.resolveLink(&r, table), p.resolveProfile(&r, defaults, table)); err != nil {
		return r, err
	}
	if r.MaxBundle = p.MaxBundleSize; r.MaxBundle != 0 && r.MaxBundle < 1000 {
		return r, table.Key("max_bundle_size").Errorf("must be at least 1kB; leave it out for no limit")
	}
	if r.Auth, err = p.Auth.policy(table.Key("auth")); err != nil {
		return r, err
	}
	return r, validate(r.Peer.Peer, table)
}

func (p Peer) patterns(table tomlfile.Path) (patterns []bundle.Pattern, _ error) {
	for _, route := range p.Routes {
		pattern, err := bundle.ParsePattern(route)
		if err != nil {
			return nil, table.Key("routes").Errorf("%w", err)
		}
		patterns = append(patterns, pattern)
	}
	return patterns, nil
}

func (p Peer) resolveProfile(r *resolvedPeer, defaults Settings, table tomlfile.Path) error {
	profile, err := choose(table.Key("profile"), p.Profile, "ccsds", profiles)
	if err != nil {
		return err
	}
	framing, err := choose(table.Key("framing"), p.Framing, profile.framing, framings)
	if err != nil {
		return err
	}
	if r.Repeat, err = choose(table.Key("repeat"), p.Repeat, "off", map[string]engine.Repeat{"off": 0, "auto": profile.repeat}); err != nil {
		return err
	}
	if r.OutlastSilence, err = choose(table.Key("silence"), p.Silence, "outage", map[string]bool{"outage": true, "failure": false}); err != nil {
		return err
	}
	if err := p.resolveCoding(r, profile, table); err != nil {
		return err
	}
	r.ConfirmWhole, r.AnnounceLength, r.ReusesNumbers = profile.maybeOurs, profile.maybeOurs, profile.reusesNumbers
	if r.Service = cmp.Or(p.ClientServiceID, adapter.BundleService); r.Service == sda.ServiceID {
		return table.Key("client_service_id").Errorf(`%d is aggregation itself; framing = "sda" selects it`, sda.ServiceID)
	}
	if profile.wholeBlocks {
		if p.CheckpointEvery > 0 {
			return table.Key("checkpoint_every").Errorf("a peer of this profile cancels a session that has discretionary checkpoints")
		}
		r.CheckpointEvery = -1
	}
	if profile.repeat&engine.RepeatCheckpoints == 0 {
		r.EarlyRetries = cmp.Or(p.EarlyRetries, -1)
	}
	r.Wrapped, r.Quirks = framing.wrapped, profile.quirks
	r.Aggregation = sda.Settings{
		Size: cmp.Or(p.AggregationSize, defaults.AggregationSize),
		Time: cmp.Or(p.AggregationTime, defaults.AggregationTime), Bare: framing.bare,
	}
	if framing.single {
		r.Aggregation.Size = 1
	}
	return nil
}

func (r *resolved) peerWarnings() (warnings []string) {
	for _, p := range r.peers {
		warnings = append(warnings, p.warnings...)
	}
	return append(warnings, r.keyWarnings()...)
}

func (p Peer) resolveLink(r *resolvedPeer, table tomlfile.Path) error {
	kind, err := choose(table.Key("link"), p.Link, "udp", linkKinds)
	switch {
	case err != nil:
		return err
	case p.APID != nil && kind != linkSpacePacket:
		return table.Key("apid").Errorf(`is only for link = "space-packet"`)
	case kind == linkOwn && p.Address != "":
		return table.Key("address").Errorf("is not used with link = %q", p.Link)
	case kind == linkOwn || p.Transport != nil:
		r.ownLink = true
		return nil
	case kind == linkEncapsulation:
		r.packets = packet.Encapsulation()
	case kind == linkSpacePacket && p.APID == nil:
		return table.Key("link").Errorf("needs an apid, since none is assigned to LTP")
	case kind == linkSpacePacket:
		if r.packets, err = packet.SpacePacket(*p.APID); err != nil {
			return table.Key("apid").Errorf("%w", err)
		}
	}
	if r.address = p.Address; p.Address == "" {
		return table.Key("address").Errorf(`is required, as in "127.0.0.1:1113"`)
	}
	if err := udp.CheckAddress(p.Address); err != nil {
		return table.Key("address").Errorf("%w", err)
	}
	if host, port, err := net.SplitHostPort(p.Address); err == nil && (host == "" || port == "0") {
		return table.Key("address").Errorf(`%q needs a host, and a port other than 0, as in "127.0.0.1:1113"`, p.Address)
	}
	if largest := r.packets.MaxSegment(engine.MaxSegmentSize); p.SegmentSize > largest {
		return table.Key("segment_size").Errorf("a datagram holds at most %d bytes of segment", largest)
	}
	return nil
}
