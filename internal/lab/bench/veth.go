// SPDX-License-Identifier: GPL-3.0-or-later

package bench

import (
	"bytes"
	"cmp"
	"errors"
	"fmt"
	"os"
	"os/exec"
	"runtime"
	"strings"
)

// vethAddresses are of a network that is set aside for benchmarks (RFC 2544).
var vethAddresses = [2]string{"198.18.0.1:1113", "198.18.0.2:1113"}

func checkVeth() error {
	if runtime.GOOS != "linux" || os.Geteuid() != 0 {
		return errors.New("--veth needs Linux and root, to make network namespaces")
	}
	for _, tool := range []string{"ip", "ethtool"} {
		if _, err := exec.LookPath(tool); err != nil {
			return fmt.Errorf("--veth needs iproute2 and ethtool: %w", err)
		}
	}
	return nil
}

// joinByVeth puts one end of a pair in each child's network.
func joinByVeth(sender, receiver *child) error {
	if err := cmp.Or(sender.err, receiver.err); err != nil {
		return err
	}
	return runAll(fmt.Sprintf("ip link add sender netns %d type veth peer name receiver netns %d", sender.cmd.Process.Pid, receiver.cmd.Process.Pid))
}

// raiseVeth makes a child's end behave as a card without offloads: the kernel cuts, sums and receives each datagram by itself.
func (o order) raiseVeth() error {
	local, _ := o.ends()
	host, _, _ := strings.Cut(o.Addresses[local], ":")
	return runAll(
		"ip link set lo up",
		fmt.Sprintf("ip address add %s/24 dev %s", host, o.role()),
		fmt.Sprintf("ethtool -K %s tx off rx off sg off tso off gso off gro off tx-udp-segmentation off", o.role()),
		fmt.Sprintf("ip link set %s mtu 1500 up", o.role()),
	)
}

func runAll(commands ...string) error {
	for _, command := range commands {
		words := strings.Fields(command)
		if said, err := exec.Command(words[0], words[1:]...).CombinedOutput(); err != nil {
			return fmt.Errorf("%s: %w: %s", command, err, bytes.TrimSpace(said))
		}
	}
	return nil
}
