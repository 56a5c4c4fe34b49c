// SPDX-License-Identifier: GPL-3.0-or-later

package bench

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"net"
	"os"
	"os/exec"
	"time"
)

// drainTime is how long the last bundles may take after the sender has stopped making more.
const drainTime = time.Minute

// Options say what is measured.
type Options struct {
	// Through is a key of [Paths].
	Through     string
	BundleSize  int
	SegmentSize int
	Duration    time.Duration
	// Store, unless empty, is a folder in which both ends keep durable stores for the run.
	Store     string
	NoOffload bool
	// Veth puts the ends in networks of their own, joined by a virtual Ethernet cable without offloads.
	Veth bool
	// Tuned replaces the default timers with those for a fast, lossy link.
	Tuned bool
	// Loss is the share of segments dropped as they come from the socket, at both ends.
	Loss float64
	// Coding sends parity with the data.
	Coding bool
	// Auth signs and verifies every segment with HMAC-SHA1-80.
	Auth bool
	// Profile, unless empty, is the prefix of a CPU profile for each process.
	Profile string
}

// Result counts only the payload that arrived intact, from the first send to the last arrival.
// The time is at least the duration that was asked for, so a run that stalls is not taken for a short one.
type Result struct {
	Goodput          float64 `json:"goodput_bits_per_second"`
	BundlesPerSecond float64 `json:"bundles_per_second"`
	// CPUSecondsPerGB is the user and system time of both processes, and the next two that of each.
	CPUSecondsPerGB float64 `json:"cpu_seconds_per_gb"`
	SenderCPU       float64 `json:"sender_cpu_seconds_per_gb"`
	ReceiverCPU     float64 `json:"receiver_cpu_seconds_per_gb"`
	Bundles         int64   `json:"bundles"`
	Bytes           int64   `json:"bytes"`
	Seconds         float64 `json:"seconds"`
	Overhead
}

// Overhead is what the sender spent on loss, as shares of its red bytes.
type Overhead struct {
	RetransmittedShare float64 `json:"retransmitted_share"`
	ParityShare        float64 `json:"parity_share"`
}

// order is the first thing that a child reads.
type order struct {
	Options
	Sender bool
	// Dir is a folder that is removed afterwards.
	Dir string
	// Addresses are the sender's and the receiver's.
	Addresses [2]string
}

// tally is what a child did. The receiver is given the sender's, to know when it has all.
type tally struct {
	Bundles, Bytes int64
	// At is when the sender began, or when the receiver had its last bundle.
	At time.Time
	Overhead
}

// Run measures. The arguments make this program call [Child].
func Run(ctx context.Context, options Options, childArgs []string, stderr io.Writer) (_ Result, err error) {
	if options.Store != "" {
		if err := os.MkdirAll(options.Store, 0o700); err != nil {
			return Result{}, err
		}
	}
	o := order{Options: options}
	if o.Dir, err = os.MkdirTemp(options.Store, "dtnd-ltp-bench"); err != nil {
		return Result{}, err
	}
	defer func() { err = errors.Join(err, os.RemoveAll(o.Dir)) }()
	if o.Veth {
		o.Addresses, err = vethAddresses, checkVeth()
	} else {
		o.Addresses, err = freeAddresses()
	}
	if err != nil {
		return Result{}, err
	}
	ctx, cancel := context.WithTimeout(ctx, options.Duration+drainTime)
	defer cancel()

	receiver, sender := startChild(ctx, childArgs, stderr, o.Veth), startChild(ctx, childArgs, stderr, o.Veth)
	if o.Veth {
		sender.err = joinByVeth(sender, receiver)
	}
	write(receiver, o)
	receiver.read() // it is listening
	o.Sender = true
	write(sender, o)
	sent := sender.read()
	if write(receiver, sent); sender.err != nil {
		cancel()
	}
	received := receiver.read()
	senderCPU, receiverCPU := sender.wait().Seconds(), receiver.wait().Seconds()
	if err := errors.Join(sender.err, receiver.err); err != nil {
		return Result{}, err
	}
	if received.Bytes == 0 {
		return Result{}, errors.New("nothing arrived")
	}
	seconds, gigabytes := max(received.At.Sub(sent.At), options.Duration).Seconds(), float64(received.Bytes)/1e9
	return Result{
		Goodput: 8 * float64(received.Bytes) / seconds, BundlesPerSecond: float64(received.Bundles) / seconds,
		CPUSecondsPerGB: (senderCPU + receiverCPU) / gigabytes, SenderCPU: senderCPU / gigabytes, ReceiverCPU: receiverCPU / gigabytes,
		Bundles: received.Bundles, Bytes: received.Bytes, Seconds: seconds, Overhead: sent.Overhead,
	}, nil
}

func freeAddresses() (addresses [2]string, _ error) {
	for i := range addresses {
		socket, err := net.ListenPacket("udp", "127.0.0.1:0")
		if err != nil {
			return addresses, err
		}
		defer socket.Close() //nolint:errcheck // it was never used
		addresses[i] = socket.LocalAddr().String()
	}
	return addresses, nil
}

// child is a process that is talked to in JSON. It keeps its first error.
type child struct {
	cmd   *exec.Cmd
	stdin io.WriteCloser
	out   *json.Decoder
	err   error
}

func startChild(ctx context.Context, args []string, stderr io.Writer, ownNetwork bool) *child {
	self, err := os.Executable()
	c := &child{cmd: exec.CommandContext(ctx, self, args...)}
	c.cmd.Stderr = stderr
	if ownNetwork {
		c.cmd.SysProcAttr = isolated()
	}
	stdin, inErr := c.cmd.StdinPipe()
	stdout, outErr := c.cmd.StdoutPipe()
	if c.err = errors.Join(err, inErr, outErr); c.err == nil {
		c.stdin, c.out, c.err = stdin, json.NewDecoder(stdout), c.cmd.Start()
	}
	return c
}

func write[T order | tally](c *child, message T) {
	if c.err == nil {
		c.err = json.NewEncoder(c.stdin).Encode(message)
	}
}

func (c *child) read() (t tally) {
	if c.err == nil && c.out.Decode(&t) != nil {
		c.err = errors.New("a process of the benchmark ended early")
	}
	return t
}

// wait ends the process, and returns the CPU time that it used.
func (c *child) wait() time.Duration {
	if c.cmd.Process == nil {
		return 0
	}
	_ = c.stdin.Close() // Wait reports on the process
	if err := c.cmd.Wait(); err != nil && c.err == nil {
		c.err = fmt.Errorf("a process of the benchmark: %w", err)
	}
	return c.cmd.ProcessState.UserTime() + c.cmd.ProcessState.SystemTime()
}
