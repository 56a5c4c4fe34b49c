// SPDX-License-Identifier: GPL-3.0-or-later

package netlab

import (
	"errors"
	"fmt"
	"math"
	"net"
	"regexp"
	"strings"

	"github.com/dtnd-ltp/dtnd-ltp/contactplan"
	"github.com/dtnd-ltp/dtnd-ltp/internal/lab/emulator"
	"github.com/dtnd-ltp/dtnd-ltp/internal/lab/relay"
	"github.com/dtnd-ltp/dtnd-ltp/internal/lab/scenario"
)

// DefaultPort is where the search for free ports begins.
const DefaultPort = 7101

// queueLimit is the default of the relay command, so that run.sh makes the same links.
const queueLimit = 4_000_000

// layout gives each node and each end of each link its port.
type layout struct {
	Nodes []*Node
	Links []*link
}

// Node is a node's place in the lab.
type Node struct {
	scenario.Node
	// Address is where it takes LTP segments over UDP, and where it serves HTTP.
	Address string
	// Profile names the program that takes its place. It is empty unless the node is left out.
	Profile string
	Peers   []Peer

	process *process
}

// Peer is a node's neighbour.
type Peer struct {
	*Node
	// Relay is where to send the segments that are for it.
	Relay          string
	Ground, OneWay bool
}

// link is the relay between two neighbours.
type link struct {
	First, Second *Node
	relay.Config
}

var notInFileName = regexp.MustCompile(`[^a-z0-9_]+`)

// File returns the name that the node's files share. The label may be any text, so the number keeps it apart.
func (n *Node) File() string {
	label := notInFileName.ReplaceAllString(strings.ToLower(n.Label), "-")
	return strings.TrimRight(fmt.Sprintf("%d-%.30s", n.Number, strings.Trim(label, "-")), "-")
}

// LeftOut reports whether the user runs this node.
func (n *Node) LeftOut() bool { return n.Profile != "" }

func (n *Node) String() string {
	return (&contactplan.Plan{Names: map[uint64]string{n.Number: n.Label}}).Label(n.Number)
}

// newLayout hands out ports from the first on, and returns the next.
func newLayout(s *scenario.Scenario, o Options, port int) (l layout, next int) {
	address := func() string {
		port++
		return fmt.Sprint("127.0.0.1:", port-1)
	}
	for _, n := range s.Nodes {
		l.Nodes = append(l.Nodes, &Node{Node: n, Address: address(), Profile: o.Without[n.Number]})
	}
	direction := func(from, to *Node) relay.Direction {
		out, _ := s.Link(from.Number, to.Number)
		back, _ := s.Link(to.Number, from.Number)
		peer := Peer{Node: to, Relay: address(), Ground: out.Ground || back.Ground, OneWay: out.OneWay}
		from.Peers = append(from.Peers, peer)
		conditions := emulator.Conditions{QueueLimit: queueLimit}
		if !peer.Ground {
			conditions.Loss = o.Loss
		}
		return relay.Direction{Listen: peer.Relay, To: to.Address, Conditions: conditions, Schedule: relay.ScheduleOf(s.Actual, from.Number, to.Number)}
	}
	for i, first := range l.Nodes {
		for _, neighbour := range s.Neighbours(first.Number) {
			if second := find(l.Nodes[i+1:], neighbour.Number); second != nil {
				c := relay.Config{Forward: direction(first, second), Back: direction(second, first), Seed: o.Seed + uint64(len(l.Links))}
				c.Memory = max(relay.DefaultMemory, inFlight(c.Forward.Schedule), inFlight(c.Back.Schedule))
				l.Links = append(l.Links, &link{first, second, c})
			}
		}
	}
	return l, port
}

func find(nodes []*Node, number uint64) *Node {
	for _, n := range nodes {
		if n.Number == number {
			return n
		}
	}
	return nil
}

// inFlight returns the memory for a light time of datagrams, whose buffers are up to twice their size.
func inFlight(schedule relay.Schedule) int {
	var most float64
	for _, c := range schedule {
		most = max(most, 2*(queueLimit+float64(c.BitsPerSecond)/8*c.LightTime.Seconds()))
	}
	return int(min(most, math.MaxInt/2))
}

// bind finds ports, and starts the relays on theirs. That also keeps another lab off the nodes' ports.
func (l *Lab) bind() error {
	const tries = 50
	port := l.options.Port
	if port == 0 {
		port = DefaultPort
	}
	for try := 1; ; try++ {
		var next int
		if l.layout, next = newLayout(l.scenario, l.options, port); port < 1 || next > math.MaxUint16+1 {
			return fmt.Errorf("the lab needs the ports %d to %d, and there are only 1 to %d", port, next-1, math.MaxUint16)
		}
		err := l.startRelays()
		for _, n := range l.Nodes {
			if err == nil && !n.LeftOut() { // the user's program may be running already
				err = probe(n.Address)
			}
		}
		if err == nil {
			return nil
		}
		if err = errors.Join(err, l.stopRelays()); l.options.Port != 0 || try == tries {
			return fmt.Errorf("the lab needs the ports %d to %d: %w", port, next-1, err)
		}
		port += (next - port + 99) / 100 * 100
	}
}

func (l *Lab) startRelays() error {
	for _, link := range l.Links {
		link.Log = l.options.Log.WithField("link", link.First.File()+" "+link.Second.File())
		r, err := relay.Start(link.Config)
		if err != nil {
			return err
		}
		l.relays = append(l.relays, r)
	}
	return nil
}

func (l *Lab) stopRelays() (err error) {
	for _, r := range l.relays {
		err = errors.Join(err, r.Close())
	}
	l.relays = nil
	return err
}

// probe checks that an address is free for both of a node's sockets.
func probe(address string) error {
	stream, err := net.Listen("tcp", address)
	if err != nil {
		return err
	}
	datagrams, err := net.ListenPacket("udp", address)
	if err == nil {
		err = datagrams.Close()
	}
	return errors.Join(err, stream.Close())
}
