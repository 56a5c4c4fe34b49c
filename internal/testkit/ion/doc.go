// SPDX-License-Identifier: GPL-3.0-or-later

// Package ion runs an installed ION for whole-system tests. Only tests may import it.
//
// DTND_LTP_ION names the folder that holds ION's bin. ION has no way to stop one
// node alone, so a node runs in its test's namespaces and ends with them:
//
//	if !ion.Isolated(t) {
//		return
//	}
//	node := ion.Start(t, 2, rc, ionconfig) // the files in examples/ion
//	node.Send(t, "ipn:1.1", payload)
package ion
