// SPDX-License-Identifier: GPL-3.0-or-later

package setup

import (
	"time"

	"github.com/sirupsen/logrus"

	"github.com/dtnd-ltp/dtnd-ltp/link"
)

// Config is ltp.Config, which documents the fields of the types in this file. A key is added to both.
type Config struct {
	NodeID string             `toml:"node_id"`
	Store  Store              `toml:"store"`
	LTP    Settings           `toml:"ltp"`
	Peers  []Peer             `toml:"peer"`
	Logger logrus.FieldLogger `toml:"-"`
}

// fixed returns the part that a reload cannot change.
func (c Config) fixed() Config {
	l := c.LTP
	l.PlanNames, l.PlanDialect = "", ""
	l.ContactPlan, l.PlanEpoch, l.RestartPlan, l.MaxPlanSize = "", time.Time{}, false, 0
	l.Margin, l.AggregationSize, l.AggregationTime = 0, 0, 0
	return Config{NodeID: c.NodeID, Store: c.Store, LTP: l}
}

// Store says where bundles and sessions are kept.
type Store struct {
	Path   string `toml:"path" unit:"path"`
	Memory bool   `toml:"memory"`
}

// Settings configure the local engine.
type Settings struct {
	Listen       string `toml:"listen"`
	EngineID     uint64 `toml:"engine_id"`
	NoOffload    bool   `toml:"no_offload"`
	SocketBuffer int    `toml:"socket_buffer" unit:"size"`

	ContactPlan string    `toml:"contact_plan" unit:"path"`
	PlanNames   string    `toml:"plan_names" unit:"path"`
	PlanDialect string    `toml:"plan_dialect"`
	PlanEpoch   time.Time `toml:"plan_epoch"`
	RestartPlan bool      `toml:"-"`

	Margin          time.Duration `toml:"margin"`
	AggregationSize int64         `toml:"aggregation_size" unit:"size"`
	AggregationTime time.Duration `toml:"aggregation_time"`
	RefuseGreen     bool          `toml:"refuse_green"`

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
	NodeID   string   `toml:"node_id"`
	EngineID uint64   `toml:"engine_id"`
	Routes   []string `toml:"routes"`

	Address   string    `toml:"address"`
	Link      string    `toml:"link"`
	APID      *uint16   `toml:"apid"`
	Transport link.Link `toml:"-"`

	Profile         string        `toml:"profile"`
	Framing         string        `toml:"framing"`
	ClientServiceID uint64        `toml:"client_service_id"`
	AggregationSize int64         `toml:"aggregation_size" unit:"size"`
	AggregationTime time.Duration `toml:"aggregation_time"`
	MaxBundleSize   int64         `toml:"max_bundle_size" unit:"size"`
	Repeat          string        `toml:"repeat"`
	Coding          string        `toml:"coding"`
	CodingLoss      float64       `toml:"coding_loss" unit:"fraction"`
	OneWay          bool          `toml:"one_way"`
	Silence         string        `toml:"silence"`
	Auth            *Auth         `toml:"auth"`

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
	Suite          string `toml:"suite"`
	KeyFile        string `toml:"key_file" unit:"path"`
	KeyID          string `toml:"key_id"`
	SendKeyFile    string `toml:"send_key_file" unit:"path"`
	SendKeyID      string `toml:"send_key_id"`
	ReceiveKeyFile string `toml:"receive_key_file" unit:"path"`
	ReceiveKeyID   string `toml:"receive_key_id"`
	Direction      string `toml:"direction"`
	Extra          []Key  `toml:"extra"`
}

// Key is an extra key. Suite and Direction default to those of its [Auth].
type Key struct {
	Suite     string `toml:"suite"`
	KeyFile   string `toml:"key_file" unit:"path"`
	KeyID     string `toml:"key_id"`
	Direction string `toml:"direction"`
}
