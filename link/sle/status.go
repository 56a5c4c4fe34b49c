// SPDX-License-Identifier: GPL-3.0-or-later

package sle

import "sync"

// Status is the state of both services, and what they have carried since [Open].
type Status struct {
	RAF    ServiceStatus `json:"raf"`
	CLTU   ServiceStatus `json:"cltu"`
	Frames FrameCounts   `json:"frames"`
	CLTUs  CLTUCounts    `json:"cltus"`
	// Advice, unless empty, says what to try, since RAF is up and has brought no frame.
	Advice string `json:"advice,omitempty"`
}

// State is the state of a service instance, as the standards name it.
type State string

// The states. A service is Ready between BIND and START.
const (
	Unbound State = "unbound"
	Ready   State = "ready"
	Active  State = "active"
)

// ServiceStatus describes one service.
type ServiceStatus struct {
	State State `json:"state"`
	// Up says that the service can carry segments: it is Active, in production and, for RAF, in lock.
	Up bool `json:"up"`
	// Version is the one agreed, while the service is bound.
	Version int `json:"version,omitempty"`
	// Production is the station's production status, once an Active service has been told it.
	Production string `json:"production,omitempty"`
	// Failures counts the attempts to bind and the associations that ended badly, and LastFailure explains the latest.
	Failures    uint64 `json:"failures"`
	LastFailure string `json:"last_failure,omitempty"`
}

// FrameCounts has each frame that the station delivered under one heading.
type FrameCounts struct {
	// Accepted frames were of our channel, and sound.
	Accepted uint64 `json:"accepted"`
	// OtherChannel frames were of another virtual channel of our spacecraft, as idle frames often are.
	OtherChannel uint64 `json:"other_channel"`
	// Foreign frames had another spacecraft ID or format.
	Foreign uint64 `json:"foreign"`
	// Erred frames were marked so by the station.
	Erred uint64 `json:"erred"`
	// Invalid frames had the wrong length, failed their error control field or held a bad packet.
	Invalid uint64 `json:"invalid"`
	// Gaps counts the places at which the station said that frames were missing.
	Gaps uint64 `json:"gaps"`
	// LastFault explains the latest frame that was Foreign or Invalid.
	LastFault string `json:"last_fault,omitempty"`
}

// CLTUCounts follows the CLTUs. Those that are Sent, but neither Radiated nor Lost, wait at the station.
type CLTUCounts struct {
	Sent     uint64 `json:"sent"`
	Radiated uint64 `json:"radiated"`
	// Lost CLTUs were refused or given up by the station, or had not been reported radiated when the service ended.
	Lost uint64 `json:"lost"`
}

// Status may be called from any goroutine, and never waits for the station.
func (l *Link) Status() Status {
	s := Status{RAF: l.back.state.get(), CLTU: l.forward.state.get(), Frames: l.back.counts.get(), CLTUs: l.forward.counts.get()}
	now := l.cues.current()
	s.RAF.Up, s.CLTU.Up = now.receive, now.transmit
	s.Advice = adviseQuality(s, l.back.quality)
	return s
}

// gauge is a part of the [Status], under a lock of its own.
type gauge[T any] struct {
	mu    sync.Mutex
	value T
}

func newState() *gauge[ServiceStatus] {
	return &gauge[ServiceStatus]{value: ServiceStatus{State: Unbound}}
}

func (g *gauge[T]) update(change func(*T)) {
	g.mu.Lock()
	defer g.mu.Unlock()
	change(&g.value)
}

func (g *gauge[T]) get() T {
	g.mu.Lock()
	defer g.mu.Unlock()
	return g.value
}
