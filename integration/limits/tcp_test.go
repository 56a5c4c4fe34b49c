// SPDX-License-Identifier: GPL-3.0-or-later

package limits

import (
	"fmt"
	"testing"
	"time"

	"github.com/dtnd-ltp/dtnd-ltp/internal/testkit/testbed"
)

func TestLargeFileOverTCP(t *testing.T) {
	scale(t, 2<<30, func(t *testing.T, size int) time.Duration {
		const config = "node_id = 'ipn:%d.0'\nagents.rest.address = '127.0.0.1:0'\nltp.listen = '127.0.0.1:0'\n%s\n[[peer]]\nnode_id = 'ipn:%d.0'\nlink = 'tcp'\n%s"
		address := testbed.FreeAddress(t)
		receiver := testbed.StartNode(t, fmt.Sprintf(config, 2, "tcp.listen = '"+address+"'", 1, ""))
		sender := testbed.StartNode(t, fmt.Sprintf(config, 1, "", 2, "address = '"+address+"'"))
		return sendLargeFile(t, sender, receiver, size)
	})
}
