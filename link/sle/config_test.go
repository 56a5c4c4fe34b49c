// SPDX-License-Identifier: GPL-3.0-or-later

package sle_test

import (
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/dtnd-ltp/dtnd-ltp/link/sle"
)

func TestValidateNamesTheKey(t *testing.T) {
	require.NoError(t, userConfig(nowhere, nowhere).Validate())
	for key, spoil := range map[string]func(*sle.Config){
		"initiator_id":             func(c *sle.Config) { c.InitiatorID = "A B" },
		"responder_id":             func(c *sle.Config) { c.ResponderID = "" },
		"password_file":            func(c *sle.Config) { c.Password = []byte("a-much-too-long-secret") },
		"responder_password_file":  func(c *sle.Config) { c.ResponderPassword = nil },
		"authentication":           func(c *sle.Config) { c.Authentication = "some" },
		"hash":                     func(c *sle.Config) { c.Hash = "md5" },
		"credential_window":        func(c *sle.Config) { c.CredentialWindow = -1 },
		"version":                  func(c *sle.Config) { c.Version = 1 },
		"raf.version":              func(c *sle.Config) { c.RAF.Version = 6 },
		"cltu.version":             func(c *sle.Config) { c.CLTU.Version = -1 },
		"minimum_delay_time":       func(c *sle.Config) { c.MinimumDelayTime = 1500 },
		"frame_quality":            func(c *sle.Config) { c.FrameQuality = "erred" },
		"uplink.spacecraft_id":     func(c *sle.Config) { c.Uplink.SpacecraftID = new(1024) },
		"downlink.spacecraft_id":   func(c *sle.Config) { c.Downlink = sle.Downlink{Format: "aos", SpacecraftID: new(256)} },
		"heartbeat":                func(c *sle.Config) { c.Heartbeat = 1500 * time.Millisecond },
		"dead_factor":              func(c *sle.Config) { c.DeadFactor = 1 },
		"return_timeout":           func(c *sle.Config) { c.ReturnTimeout = -1 },
		"radiation_timeout":        func(c *sle.Config) { c.RadiationTimeout = 1 },
		"status_interval":          func(c *sle.Config) { c.StatusInterval = time.Second },
		"rebind_delay":             func(c *sle.Config) { c.RebindDelay = -1 },
		"max_rebind_delay":         func(c *sle.Config) { c.MaxRebindDelay = time.Millisecond },
		"raf.addresses":            func(c *sle.Config) { c.RAF.Addresses = nil },
		"cltu.addresses":           func(c *sle.Config) { c.CLTU.Addresses = []string{"127.0.0.1"} },
		"raf.port_id":              func(c *sle.Config) { c.RAF.PortID = "" },
		"cltu.service_instance":    func(c *sle.Config) { c.CLTU.ServiceInstance = rafInstance },
		"spacecraft_id":            func(c *sle.Config) { c.SpacecraftID, c.Downlink.Format = 256, "aos" },
		"uplink.virtual_channel":   func(c *sle.Config) { c.Uplink.VirtualChannel = 64 },
		"uplink.map_id":            func(c *sle.Config) { c.Uplink.MapID = -1 },
		"uplink.frame_length":      func(c *sle.Config) { c.Uplink.FrameLength = 6 },
		"downlink.format":          func(c *sle.Config) { c.Downlink.Format = "uslp" },
		"downlink.virtual_channel": func(c *sle.Config) { c.Downlink.VirtualChannel = 8 },
		"downlink.insert_zone":     func(c *sle.Config) { c.Downlink.InsertZone = 2 },
		"downlink.frame_length":    func(c *sle.Config) { c.Downlink.FrameLength = 2049 },
	} {
		config := userConfig(nowhere, nowhere)
		spoil(&config)
		_, err := sle.Open(spacecraftEngine, config)
		require.Error(t, err, key)
		require.Regexp(t, "^"+key+": ", err.Error())
		require.NotContains(t, err.Error(), "secret")
	}
}
