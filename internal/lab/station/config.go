// SPDX-License-Identifier: GPL-3.0-or-later

package station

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

// The bounds that the standard sets on the longest CLTU that a station takes.
const (
	minCLTU = 12
	maxCLTU = 4096
)

var qualities = map[string]pdu.Quality{"": pdu.Good, "good": pdu.Good, "undetermined": pdu.Undetermined}

// Config describes a station. A field left at zero takes its default.
type Config struct {
	// ResponderID is the station's name, and InitiatorID its user's.
	ResponderID string `toml:"responder_id"`
	InitiatorID string `toml:"initiator_id"`
	// Password is the station's, and InitiatorPassword its user's. They hold what
	// is in the files named by the keys password_file and initiator_password_file.
	Password          isp1.Password `toml:"-"`
	InitiatorPassword isp1.Password `toml:"-"`
	Authentication    isp1.Level    `toml:"authentication"`
	Hash              isp1.Hash     `toml:"hash"`
	CredentialWindow  time.Duration `toml:"credential_window"`

	RAF        Service    `toml:"raf"`
	CLTU       Service    `toml:"cltu"`
	Spacecraft Spacecraft `toml:"spacecraft"`

	SpacecraftID int            `toml:"spacecraft_id"`
	Uplink       frame.Uplink   `toml:"uplink"`
	Downlink     frame.Downlink `toml:"downlink"`

	// Version is the highest that the station speaks: from 2 to the default of 5.
	Version int `toml:"version"`
	// MinimumDelayTime is the least pause that a CLTU may ask for after itself.
	MinimumDelayTime time.Duration `toml:"minimum_delay_time"`
	// MaximumCLTULength is in octets: from 12 to the default of 4096.
	MaximumCLTULength int `toml:"maximum_cltu_length" unit:"size"`
	// FrameQuality is how every frame is marked: by default "good", or "undetermined".
	FrameQuality string `toml:"frame_quality"`

	// BufferSize is the room for CLTUs, in octets: by default 64 KiB.
	BufferSize int `toml:"buffer_size" unit:"size"`
	// UplinkRate is in bits of CLTU a second. By default radiation takes no time.
	UplinkRate int64 `toml:"uplink_rate" unit:"rate"`
	// FrameLoss is the chance, from 0 to 1, that a frame is lost in either
	// direction. Seed decides which are.
	FrameLoss float64 `toml:"frame_loss" unit:"fraction"`
	Seed      uint64  `toml:"seed"`

	// Logger is silent by default.
	Logger logrus.FieldLogger `toml:"-"`
}

// Service describes a service instance.
type Service struct {
	Listen          string `toml:"listen"`
	PortID          string `toml:"port_id"`
	ServiceInstance string `toml:"service_instance"`
}

// Spacecraft holds the UDP addresses of the space link.
type Spacecraft struct {
	// Listen is where the node sends to, and Address where it listens.
	Listen  string `toml:"listen"`
	Address string `toml:"address"`
}

// Validate reports the first fault, starting with its TOML key.
func (c Config) Validate() error {
	switch _, known := qualities[association.Choice(c.FrameQuality)]; {
	case !known:
		return fmt.Errorf(`frame_quality: %q is neither "good" nor "undetermined"`, c.FrameQuality)
	case c.MaximumCLTULength != 0 && (c.MaximumCLTULength < minCLTU || c.MaximumCLTULength > maxCLTU):
		return fmt.Errorf("maximum_cltu_length: %d is not between %d and %d", c.MaximumCLTULength, minCLTU, maxCLTU)
	case c.BufferSize != 0 && (c.BufferSize < maxCLTU || c.BufferSize > 1<<30):
		return fmt.Errorf("buffer_size: %d is not between %d and %d", c.BufferSize, maxCLTU, 1<<30)
	case c.UplinkRate < 0:
		return fmt.Errorf("uplink_rate: %d is negative", c.UplinkRate)
	case c.FrameLoss < 0 || c.FrameLoss > 1 || math.IsNaN(c.FrameLoss):
		return fmt.Errorf("frame_loss: %v is not between 0 and 1", c.FrameLoss)
	}
	_, rafErr := association.CheckService(pdu.RAF, c.RAF.PortID, c.RAF.ServiceInstance)
	_, cltuErr := association.CheckService(pdu.CLTU, c.CLTU.PortID, c.CLTU.ServiceInstance)
	return cmp.Or(
		association.CheckAuthenticator(c.authenticator(), "responder", "initiator"),
		association.CheckVersion("version", c.Version),
		association.CheckDelay(c.MinimumDelayTime),
		association.CheckAddress("raf.listen", c.RAF.Listen), rafErr,
		association.CheckAddress("cltu.listen", c.CLTU.Listen), cltuErr,
		association.CheckAddress("spacecraft.listen", c.Spacecraft.Listen),
		association.CheckAddress("spacecraft.address", c.Spacecraft.Address),
		c.Uplink.Validate(c.SpacecraftID),
		c.Downlink.Validate(c.SpacecraftID),
	)
}

func (c Config) authenticator() isp1.Authenticator {
	return isp1.Authenticator{
		Level:  association.Choice(c.Authentication),
		Hash:   association.Choice(c.Hash),
		Window: c.CredentialWindow,
		Local:  isp1.Identity{Name: c.ResponderID, Password: c.Password},
		Peer:   isp1.Identity{Name: c.InitiatorID, Password: c.InitiatorPassword},
	}
}
