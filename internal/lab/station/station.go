// SPDX-License-Identifier: GPL-3.0-or-later

package station

import (
	"context"
	"fmt"
	"net"
	"sync"

	"github.com/dtnd-ltp/dtnd-ltp/internal/sle/association"
	"github.com/dtnd-ltp/dtnd-ltp/internal/sle/pdu"
)

// Station is a ground station whose sockets are open.
type Station struct {
	space     *spaceLink
	raf, cltu *provider
}

// New opens the station's sockets. [Station.Run] must follow, and closes them.
func New(config Config) (*Station, error) {
	if err := config.Validate(); err != nil {
		return nil, err
	}
	config.Logger = association.OrSilent(config.Logger)
	space, err := openSpaceLink(config)
	if err != nil {
		return nil, err
	}
	s := &Station{space: space}
	if s.raf, err = listen(config, pdu.RAF, config.RAF, newRAF(config, space)); err != nil {
		space.close()
		return nil, fmt.Errorf("raf.listen: %w", err)
	}
	if s.cltu, err = listen(config, pdu.CLTU, config.CLTU, newCLTU(config, space)); err != nil {
		space.close()
		s.raf.close()
		return nil, fmt.Errorf("cltu.listen: %w", err)
	}
	return s, nil
}

// RAFAddr returns the address of the Return All Frames service.
func (s *Station) RAFAddr() net.Addr { return s.raf.listener.Addr() }

// CLTUAddr returns the address of the Forward CLTU service.
func (s *Station) CLTUAddr() net.Addr { return s.cltu.listener.Addr() }

// SpacecraftAddr returns the address that the spacecraft node sends to.
func (s *Station) SpacecraftAddr() net.Addr { return s.space.conn.LocalAddr() }

// Run serves until the context ends, and then aborts its associations.
func (s *Station) Run(ctx context.Context) {
	var running sync.WaitGroup
	running.Go(s.space.receive)
	running.Go(func() { s.raf.run(ctx) })
	running.Go(func() { s.cltu.run(ctx) })
	<-ctx.Done()
	s.raf.close()
	s.cltu.close()
	s.space.close()
	running.Wait()
}
