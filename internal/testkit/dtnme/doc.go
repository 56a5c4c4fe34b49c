// SPDX-License-Identifier: GPL-3.0-or-later

// Package dtnme runs an installed DTNME for whole-system tests. Only tests may import it.
//
// DTND_LTP_DTNME names the folder that holds dtnme, send_me and recv_me. A node
// runs in its test's namespaces:
//
//	if !dtnme.Isolated(t) {
//		return
//	}
//	node := dtnme.Start(t, 2, config) // dtnme.cfg in examples/dtnme
//	node.Send(t, "ipn:1.1", payload)
package dtnme
