// SPDX-License-Identifier: GPL-3.0-or-later

package ltp

import (
	"time"

	"github.com/sirupsen/logrus"

	"github.com/dtnd-ltp/dtnd-ltp/internal/adapter/setup"
	"github.com/dtnd-ltp/dtnd-ltp/link"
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

// Store says where bundles and sessions are kept.
type Store struct {
	// Path is the store's folder. Default: "state".
	Path string `toml:"path" unit:"path"`
	// Memory keeps nothing across restarts.
	Memory bool `toml:"memory"`
}

// Settings configure the local engine.
type Settings struct {
	// Listen is the UDP address. Default: ":1113".
	Listen string `toml:"listen"`
	// EngineID is by default the node number of an ipn node.
	EngineID     uint64 `toml:"engine_id"`
	NoOffload    bool   `toml:"no_offload"`
	SocketBuffer int    `toml:"socket_buffer" unit:"size"`

	// ContactPlan is a plan file. Without one every link is always up.
	ContactPlan string `toml:"contact_plan" unit:"path"`
	// PlanNames is the file that gives numbers to the plan's named nodes. Default: a nodes.json beside the plan.
	PlanNames string `toml:"plan_names" unit:"path"`
	// PlanDialect is the name of a contactplan.Dialect. Default: the plan's content decides.
	PlanDialect string `toml:"plan_dialect"`
	// PlanEpoch is what +0 means in the plan. Default: when that plan was first loaded.
	PlanEpoch time.Time `toml:"plan_epoch"`
	// RestartPlan makes +0 mean now, though the store has an epoch for this plan.
	RestartPlan bool `toml:"-"`

	// Margin, AggregationSize and AggregationTime are the defaults for every peer.
	Margin          time.Duration `toml:"margin"`
	AggregationSize int64         `toml:"aggregation_size" unit:"size"`
	AggregationTime time.Duration `toml:"aggregation_time"`
	// RefuseGreen drops green data.
	RefuseGreen bool `toml:"refuse_green"`

	// The rest are the fields of engine.Limits, and a limit on the plan file.
	CheckpointRetries    int   `toml:"checkpoint_retries"`
	ReportRetries        int   `toml:"report_retries"`
	CancelRetries        int   `toml:"cancel_retries"`
	ReceptionProblems    int   `toml:"reception_problems"`
	TransmissionProblems int   `toml:"transmission_problems"`
	RetransmissionCycles int   `toml:"retransmission_cycles"`
	MaxBlockSize         int64 `toml:"max_block_size" unit:"size"`
	MaxSessions          int   `toml:"max_sessions"`
	MaxPieces            int   `toml:"max_pieces"`
	MaxReceiveBytes      int64 `toml:"max_receive_bytes" unit:"size"`
	MaxSendBytes         int64 `toml:"max_send_bytes" unit:"size"`
	MaxPlanSize          int64 `toml:"max_plan_size" unit:"size"`
}

// Peer configures a neighbouring node.
type Peer struct {
	NodeID string `toml:"node_id"`
	// EngineID is by default the node number of an ipn node.
	EngineID uint64 `toml:"engine_id"`
	// Routes are the other endpoints reached through it, as in "ipn:3.*".
	Routes []string `toml:"routes"`

	// Address is a host name or an IP address, with a port or the default of 1113.
	Address string `toml:"address"`
	// Link is "udp" (the default), "encap" or "space-packet", which needs APID.
	Link string  `toml:"link"`
	APID *uint16 `toml:"apid"`
	// Transport, unless nil, carries the peer's segments in place of Address and Link. The adapter closes it.
	Transport link.Link `toml:"-"`

	// Profile is "ccsds" (the default), "ion", "hdtn" or "dtnme".
	Profile string `toml:"profile"`
	// Framing replaces the profile's: "sda", "concatenated", "single" or "cbor".
	Framing string `toml:"framing"`
	// ClientServiceID is that of the peer's bundles. Default: 1.
	ClientServiceID uint64        `toml:"client_service_id"`
	AggregationSize int64         `toml:"aggregation_size" unit:"size"`
	AggregationTime time.Duration `toml:"aggregation_time"`
	// MaxBundleSize has the built-in agent fragment larger bundles. Default: no limit.
	MaxBundleSize int64 `toml:"max_bundle_size" unit:"size"`
	// Repeat is "off" (the default) or "auto".
	Repeat string `toml:"repeat"`
	// Coding is "off" (the default), or "auto" to send parity to a peer that is dtnd-ltp.
	// CodingLoss is the share of segments taken to be lost until that is measured. Default: 0.1.
	Coding     string  `toml:"coding"`
	CodingLoss float64 `toml:"coding_loss" unit:"fraction"`
	// OneWay is for a peer that can never answer. Its bundles are sent once, as green data, and
	// end as sent whether or not they arrive. One of more than 32 MiB is refused with engine.ErrTooLarge.
	OneWay bool `toml:"one_way"`
	// Silence is what a peer that does not answer is taken for: an "outage" (the default) or a "failure".
	Silence string `toml:"silence"`
	Auth    *Auth  `toml:"auth"`

	// The rest are the fields of engine.Peer.
	Rate             int64         `toml:"rate" unit:"rate"`
	InboundRate      int64         `toml:"inbound_rate" unit:"rate"`
	LightTime        time.Duration `toml:"light_time"`
	InboundLightTime time.Duration `toml:"inbound_light_time"`
	Margin           time.Duration `toml:"margin"`
	RemoteMargin     time.Duration `toml:"remote_margin"`
	SegmentSize      int           `toml:"segment_size" unit:"size"`
	ReorderDelay     time.Duration `toml:"reorder_delay"`
	IdleTimeout      time.Duration `toml:"idle_timeout"`
	Window           int64         `toml:"window" unit:"size"`
	CheckpointEvery  int64         `toml:"checkpoint_every" unit:"size"`
	EarlyRetries     int           `toml:"early_retries"`
}

// Auth has the segments exchanged with a peer signed and verified (RFC 5327).
type Auth struct {
	// Suite is "hmac-sha1-80" (the default), "rsa-sha256" or "null".
	Suite string `toml:"suite"`
	// KeyFile and KeyID serve both directions, unless a direction has its own.
	KeyFile        string `toml:"key_file" unit:"path"`
	KeyID          string `toml:"key_id"`
	SendKeyFile    string `toml:"send_key_file" unit:"path"`
	SendKeyID      string `toml:"send_key_id"`
	ReceiveKeyFile string `toml:"receive_key_file" unit:"path"`
	ReceiveKeyID   string `toml:"receive_key_id"`
	// Direction is "both" (the default), or "send" or "receive" to leave the other direction unauthenticated.
	Direction string `toml:"direction"`
	// Extra holds more keys, as during a rollover.
	Extra []Key `toml:"extra"`
}

// Key is an extra key. Suite and Direction default to those of its [Auth].
type Key struct {
	Suite     string `toml:"suite"`
	KeyFile   string `toml:"key_file" unit:"path"`
	KeyID     string `toml:"key_id"`
	Direction string `toml:"direction"`
}

// LoadConfig reads node_id and the [store], [ltp] and [[peer]] tables of a TOML
// file, which may be dtnd's own, and checks them with their plan and keys.
// Other tables are passed over. An error gives the file, the line and the cause.
func LoadConfig(path string) (Config, error) {
	c, err := setup.Load(path)
	return setup.As[Config](c), err
}

// Check reports the first fault in the configuration, its plan or its keys,
// and otherwise what is allowed but probably not intended. It opens neither the socket nor the store.
func (c Config) Check() (warnings []string, err error) { return setup.From(c).Check() }
