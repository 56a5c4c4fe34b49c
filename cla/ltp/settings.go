// SPDX-License-Identifier: GPL-3.0-or-later

package ltp

import (
	"github.com/sirupsen/logrus"

	"github.com/dtnd-ltp/dtnd-ltp/internal/adapter/setup"
)

// Config configures an adapter. Its fields are the keys of the configuration
// file, which docs/configuration.md describes: segment_size there is SegmentSize
// here. Sizes are in bytes, rates in bits a second, and times are durations. A zero
// field takes its default. Where zero is also a setting, a negative value stands for it.
type Config struct {
	// NodeID is the local node, as in "ipn:1.0" or "dtn://name/".
	NodeID string   `toml:"node_id"`
	Store  Store    `toml:"store"`
	LTP    Settings `toml:"ltp"`
	Peers  []Peer   `toml:"peer"`
	// Logger takes the adapter's messages. Default: none are written.
	Logger logrus.FieldLogger `toml:"-"`
}

// Store is the [store] table, which says where bundles and sessions are kept.
// Path is the store's folder, by default "state". Memory keeps nothing across restarts.
type Store = setup.Store

// Settings are the [ltp] table, which configures the local engine:
//
//   - Listen is the UDP address, by default ":1113".
//   - EngineID is by default the node number of an ipn node.
//   - ContactPlan is a plan file. Without one every link is always up.
//   - PlanNames is the file that numbers the plan's named nodes, by default a nodes.json beside it.
//   - PlanDialect is the name of a contactplan.Dialect. By default the plan's content decides.
//   - PlanEpoch is what +0 means in the plan, by default when that plan was first loaded.
//   - Margin, AggregationSize and AggregationTime are the defaults for every peer.
//
// [setup.Settings] has all the fields, with the limits on retries, sessions and bytes.
type Settings = setup.Settings

// Peer is a [[peer]] table, which configures a neighbouring node:
//
//   - NodeID names it. EngineID is by default the node number of an ipn node.
//   - Routes are the other endpoints reached through it, as in "ipn:3.*".
//   - Address is a host name or an IP address, with a port or the default of 1113.
//   - Transport, unless nil, is a link.Link that carries its segments instead. The adapter closes it.
//   - Profile says which implementation it runs, as in "ion". The default is "ccsds".
//   - Rate and LightTime describe the link, and Auth has its segments signed.
//
// [setup.Peer] has all the fields, with those for framing, aggregation and timers.
type Peer = setup.Peer

// Auth has the segments exchanged with a peer signed and verified (RFC 5327):
//
//   - Suite is "hmac-sha1-80" (the default), "rsa-sha256" or "null".
//   - KeyFile and KeyID serve both directions, unless a direction has its own in
//     SendKeyFile and SendKeyID, or ReceiveKeyFile and ReceiveKeyID.
//   - Direction is "both" (the default), or "send" or "receive" to leave the other direction unauthenticated.
//   - Extra holds more keys, as during a rollover.
type Auth = setup.Auth

// Key is an extra key, with a KeyFile and a KeyID. Its Suite and Direction default to those of its [Auth].
type Key = setup.Key

// LoadConfig reads node_id and the [store], [ltp] and [[peer]] tables of a TOML
// file, which may be dtnd's own, and checks them with their plan and keys.
// Other tables are passed over. An error gives the file, the line and the cause.
func LoadConfig(path string) (Config, error) {
	c, err := setup.Load(path)
	return Config(c), err
}

// Check reports the first fault in the configuration, its plan or its keys,
// and otherwise what is allowed but probably not intended. It opens neither the socket nor the store.
func (c Config) Check() (warnings []string, err error) { return setup.Config(c).Check() }
