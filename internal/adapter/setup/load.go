// SPDX-License-Identifier: GPL-3.0-or-later

package setup

import (
	"cmp"
	"maps"
	"slices"
	"strconv"

	"github.com/dtnd-ltp/dtnd-ltp/internal/input/tomlfile"
)

// Load reads node_id and the [store], [ltp] and [[peer]] tables of a TOML
// file, which may be dtnd's own, and checks them with their plan and keys.
// Other tables are passed over. An error gives the file, the line and the cause.
func Load(path string) (Config, error) {
	file, err := tomlfile.Load(path)
	if err != nil {
		return Config{}, err
	}
	var c Config
	if err := file.Decode(&c, tomlfile.Options{StrictIn: []string{"ltp", "peer"}, Skip: []string{"peer.sle", "peer.tcp"}}); err != nil {
		return Config{}, err
	}
	c.Store.Path = cmp.Or(c.Store.Path, file.Resolve("state"))
	if err = c.keepZeros(file); err == nil {
		_, err = c.Check()
	}
	return c, file.Locate(err)
}

// keepZeros stops a zero that the file spells out from being taken for the default.
func (c *Config) keepZeros(file *tomlfile.File) error {
	l := &c.LTP
	z := zeros{file: file, table: []string{"ltp"}}
	replace(z, "aggregation_time", &l.AggregationTime, -1)
	replace(z, "aggregation_size", &l.AggregationSize, 1)
	err := z.refuse(map[string]bool{
		"engine_id": l.EngineID == 0, "margin": l.Margin == 0, "socket_buffer": l.SocketBuffer == 0,
		"checkpoint_retries": l.CheckpointRetries == 0, "report_retries": l.ReportRetries == 0, "cancel_retries": l.CancelRetries == 0,
		"reception_problems": l.ReceptionProblems == 0, "transmission_problems": l.TransmissionProblems == 0,
		"retransmission_cycles": l.RetransmissionCycles == 0, "max_block_size": l.MaxBlockSize == 0,
		"max_sessions": l.MaxSessions == 0, "max_pieces": l.MaxPieces == 0, "max_plan_size": l.MaxPlanSize == 0,
		"max_receive_bytes": l.MaxReceiveBytes == 0, "max_send_bytes": l.MaxSendBytes == 0,
	})
	for i := range c.Peers {
		p := &c.Peers[i]
		z.table = peerTable(i)
		replace(z, "aggregation_time", &p.AggregationTime, -1)
		replace(z, "aggregation_size", &p.AggregationSize, 1)
		replace(z, "reorder_delay", &p.ReorderDelay, -1)
		replace(z, "checkpoint_every", &p.CheckpointEvery, -1)
		replace(z, "early_retries", &p.EarlyRetries, -1)
		replace(z, "inbound_light_time", &p.InboundLightTime, -1)
		err = cmp.Or(err, z.refuse(map[string]bool{
			"engine_id": p.EngineID == 0, "client_service_id": p.ClientServiceID == 0, "rate": p.Rate == 0, "inbound_rate": p.InboundRate == 0,
			"margin": p.Margin == 0, "remote_margin": p.RemoteMargin == 0, "segment_size": p.SegmentSize == 0,
			"idle_timeout": p.IdleTimeout == 0, "window": p.Window == 0, "coding_loss": p.CodingLoss == 0,
		}))
	}
	return err
}

func peerTable(index int) tomlfile.Path { return tomlfile.Path{"peer", strconv.Itoa(index)} }

// zeros finds the keys of one table that are set to zero.
type zeros struct {
	file  *tomlfile.File
	table tomlfile.Path
}

func replace[T ~int | ~int64](z zeros, key string, field *T, with T) {
	if *field == 0 && z.file.Has(z.table.Key(key)...) {
		*field = with
	}
}

func (z zeros) refuse(isZero map[string]bool) error {
	for _, key := range slices.Sorted(maps.Keys(isZero)) {
		if isZero[key] && z.file.Has(z.table.Key(key)...) {
			return z.table.Key(key).Errorf("must be above zero; leave it out for the default")
		}
	}
	return nil
}
