// SPDX-License-Identifier: GPL-3.0-or-later

package sle

import (
	"cmp"
	"fmt"
	"math"
	"time"

	"github.com/sirupsen/logrus"

	"github.com/dtnd-ltp/dtnd-ltp/internal/sle/association"
	"github.com/dtnd-ltp/dtnd-ltp/internal/sle/frame"
	"github.com/dtnd-ltp/dtnd-ltp/internal/sle/pdu"
	"github.com/dtnd-ltp/dtnd-ltp/link/sle/isp1"
)

// Config describes the services of a station and the frames of a spacecraft.
// A field left at zero takes its default.
type Config struct {
	// InitiatorID is our name, and ResponderID the station's.
	InitiatorID string `toml:"initiator_id"`
	ResponderID string `toml:"responder_id"`
	// Password is ours, and ResponderPassword the station's. They hold what is
	// in the files named by the keys password_file and responder_password_file.
	Password          isp1.Password `toml:"-"`
	ResponderPassword isp1.Password `toml:"-"`
	// Authentication is by default "bind", and Hash "sha256".
	Authentication isp1.Level `toml:"authentication"`
	Hash           isp1.Hash  `toml:"hash"`
	// CredentialWindow is how far the station's clock may be from ours: by default 3 minutes.
	CredentialWindow time.Duration `toml:"credential_window"`

	// Version is that of both services: from 2 to the default of 5.
	Version int `toml:"version"`
	// Heartbeat is in whole seconds, by default 30. After DeadFactor silent
	// intervals, by default 4, a connection counts as dead.
	Heartbeat  time.Duration `toml:"heartbeat"`
	DeadFactor int           `toml:"dead_factor"`
	// ReturnTimeout bounds connecting and each operation: by default 30 seconds.
	ReturnTimeout time.Duration `toml:"return_timeout"`
	// RadiationTimeout is how long the station may hold CLTUs without radiating
	// one before they count as lost: by default a minute more than MinimumDelayTime.
	RadiationTimeout time.Duration `toml:"radiation_timeout"`
	// StatusInterval is the cycle of status reports: 2 to 600 whole seconds, by default 30.
	StatusInterval time.Duration `toml:"status_interval"`
	// RebindDelay is the first pause after a failure, by default a second. It
	// doubles up to MaxRebindDelay, by default 30 times as much.
	RebindDelay    time.Duration `toml:"rebind_delay"`
	MaxRebindDelay time.Duration `toml:"max_rebind_delay"`

	// MinimumDelayTime is the pause that the station wants after each CLTU, in whole microseconds.
	MinimumDelayTime time.Duration `toml:"minimum_delay_time"`
	// FrameQuality is the frames to ask for: by default "good", or "all" for a station that cannot
	// check them and marks them undetermined. Frames that are marked erred are never used.
	FrameQuality string `toml:"frame_quality"`

	RAF  Service `toml:"raf"`
	CLTU Service `toml:"cltu"`

	// SpacecraftID serves each direction that has none of its own.
	SpacecraftID int      `toml:"spacecraft_id"`
	Uplink       Uplink   `toml:"uplink"`
	Downlink     Downlink `toml:"downlink"`

	// Logger is silent by default.
	Logger logrus.FieldLogger `toml:"-"`
}

// Service locates a service instance.
type Service struct {
	// Addresses are redundant hosts, each as host:port. The first to answer is used.
	Addresses []string `toml:"addresses"`
	PortID    string   `toml:"port_id"`
	// ServiceInstance is like "sagr=1.spack=P1.rsl-fg=1.raf=onlc1".
	ServiceInstance string `toml:"service_instance"`
	// Version, unless zero, stands before that of the Config.
	Version int `toml:"version"`
}

// Uplink describes the TC frames, which are of type BD and have a segment header.
type Uplink struct {
	VirtualChannel int `toml:"virtual_channel"`
	MapID          int `toml:"map_id"`
	// FrameLength is that of the longest frame: by default 1024 octets.
	FrameLength int `toml:"frame_length"`
	// FECF adds the frame error control field.
	FECF bool `toml:"fecf"`
	// Randomize applies the TC randomizer.
	Randomize bool `toml:"randomize"`
	// SpacecraftID, unless nil, stands before that of the Config.
	SpacecraftID *int `toml:"spacecraft_id"`
}

// Downlink describes the frames that come back.
type Downlink struct {
	// Format is "aos", or by default "tm".
	Format string `toml:"format"`
	// FrameLength is that of every frame: by default 1115 octets.
	FrameLength    int `toml:"frame_length"`
	VirtualChannel int `toml:"virtual_channel"`
	// FECF says that frames end in a frame error control field.
	FECF bool `toml:"fecf"`
	// OCF says that AOS frames have an operational control field. TM frames say so themselves.
	OCF bool `toml:"ocf"`
	// InsertZone is the size of an AOS frame's insert zone, plus 2 if it has a header error control field.
	InsertZone int `toml:"insert_zone"`
	// SpacecraftID, unless nil, stands before that of the Config.
	SpacecraftID *int `toml:"spacecraft_id"`
}

var qualities = map[string]pdu.Quality{"good": pdu.Good, "all": pdu.AnyQuality}

// Validate reports the first fault, starting with its TOML key.
func (c Config) Validate() error {
	c = c.withDefaults()
	if _, known := qualities[c.FrameQuality]; !known {
		return fmt.Errorf(`frame_quality: %q is neither "good" nor "all"`, c.FrameQuality)
	}
	if c.DeadFactor < 2 || c.DeadFactor > math.MaxUint16 {
		return fmt.Errorf("dead_factor: %d is not between 2 and 65535", c.DeadFactor)
	}
	_, rafErr := c.bind(pdu.RAF, c.RAF)
	_, cltuErr := c.bind(pdu.CLTU, c.CLTU)
	return cmp.Or(
		association.CheckAuthenticator(c.authenticator(), "initiator", "responder"),
		association.CheckVersion("version", c.Version),
		association.CheckVersion("raf.version", c.RAF.Version),
		association.CheckVersion("cltu.version", c.CLTU.Version),
		association.CheckDelay(c.MinimumDelayTime),
		wholeSeconds("heartbeat", c.Heartbeat, 1, math.MaxUint16),
		wholeSeconds("status_interval", c.StatusInterval, pdu.MinCycle, pdu.MaxCycle),
		atLeast("return_timeout", c.ReturnTimeout, time.Millisecond),
		atLeast("radiation_timeout", c.RadiationTimeout, c.MinimumDelayTime+time.Millisecond),
		atLeast("rebind_delay", c.RebindDelay, time.Millisecond),
		atLeast("max_rebind_delay", c.MaxRebindDelay, c.RebindDelay),
		checkAddresses("raf.addresses", c.RAF.Addresses), rafErr,
		checkAddresses("cltu.addresses", c.CLTU.Addresses), cltuErr,
		frame.Uplink(c.Uplink).Validate(c.SpacecraftID),
		frame.Downlink(c.Downlink).Validate(c.SpacecraftID),
	)
}

func (c Config) withDefaults() Config {
	c.Version = cmp.Or(c.Version, pdu.MaxVersion)
	c.FrameQuality = association.Choice(cmp.Or(c.FrameQuality, "good"))
	c.Heartbeat = cmp.Or(c.Heartbeat, 30*time.Second)
	c.DeadFactor = cmp.Or(c.DeadFactor, 4)
	c.ReturnTimeout = cmp.Or(c.ReturnTimeout, 30*time.Second)
	c.RadiationTimeout = cmp.Or(c.RadiationTimeout, time.Minute+c.MinimumDelayTime)
	c.StatusInterval = cmp.Or(c.StatusInterval, 30*time.Second)
	c.RebindDelay = cmp.Or(c.RebindDelay, time.Second)
	c.MaxRebindDelay = cmp.Or(c.MaxRebindDelay, 30*c.RebindDelay)
	c.Logger = association.OrSilent(c.Logger)
	return c
}

func (c Config) authenticator() isp1.Authenticator {
	return isp1.Authenticator{
		Level:  association.Choice(c.Authentication),
		Hash:   association.Choice(c.Hash),
		Window: c.CredentialWindow,
		Local:  isp1.Identity{Name: c.InitiatorID, Password: c.Password},
		Peer:   isp1.Identity{Name: c.ResponderID, Password: c.ResponderPassword},
	}
}

func (c Config) bind(kind pdu.Service, s Service) (*pdu.Bind, error) {
	instance, err := association.CheckService(kind, s.PortID, s.ServiceInstance)
	return &pdu.Bind{Initiator: c.InitiatorID, Port: s.PortID, Service: kind, Version: uint16(cmp.Or(s.Version, c.Version)), Instance: instance}, err
}

func checkAddresses(key string, addresses []string) error {
	if len(addresses) == 0 {
		return fmt.Errorf("%s: at least one HOST:PORT is needed", key)
	}
	for _, address := range addresses {
		if err := association.CheckAddress(key, address); err != nil {
			return err
		}
	}
	return nil
}

func wholeSeconds(key string, d time.Duration, low, high int64) error {
	if seconds := int64(d / time.Second); d%time.Second != 0 || seconds < low || seconds > high {
		return fmt.Errorf("%s: %v is not %d to %d whole seconds", key, d, low, high)
	}
	return nil
}

func atLeast(key string, d, low time.Duration) error {
	if d < low {
		return fmt.Errorf("%s: %v is less than %v", key, d, low)
	}
	return nil
}
