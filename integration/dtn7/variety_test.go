// SPDX-License-Identifier: GPL-3.0-or-later

package dtn7

import (
	"path/filepath"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/dtnd-ltp/dtnd-ltp/internal/lab/emulator"
)

// oddIDs has one of each kind of endpoint ID that dtn7-go accepts. After the node's name, that is anything but a newline.
var oddIDs = []string{
	"dtn://moon/küche", "dtn://moon/my inbox", "dtn://moon/", "dtn://moon/~group", "dtn://moon/a/b?c=%zz#d",
	"dtn://moon/tab\t\r\x1b\x7f\x00", "dtn://m-._~!$&'()*+,;=n/x", "dtn://moon/" + strings.Repeat("long", 2000),
	"ipn:4294967296.1", "ipn:4196183048192001.7", "ipn:18446744073709551615.18446744073709551615",
}

// TestAllThatDtndMakes sends each kind of bundle that its agents can build through the built-in agent to another dtnd.
func TestAllThatDtndMakes(t *testing.T) {
	bothWays(t, func(t *testing.T, w way) {
		first, _, last := startChain(t, w, emulator.Conditions{})
		var sent []string
		send := first.application(t, first.newSource())
		try := func(send func(string, string, fields) error, name string, changes fields) {
			require.NoError(t, send(last.endpoint(), name, changes), name)
			sent = append(sent, name)
		}
		for name, changes := range map[string]fields{
			"":                nil,
			"no clock":        {"creation_timestamp_now": nil, "creation_timestamp_epoch": 1, "bundle_age_block": 0},
			"no timestamp":    {"creation_timestamp_now": nil, "bundle_age_block": "1s"},
			"a clock and age": {"bundle_age_block": "2h"},
			"250 years":       {"lifetime": "2190000h"},
			"reports to none": {"report_to": "dtn:none"},
			"a previous node": {"previous_node_block": "dtn://mars/küche"},
		} {
			try(send, name, changes)
		}
		for _, id := range oddIDs {
			try(send, "reports to "+id, fields{"report_to": id})
			try(first.application(t, id), "from "+id, nil)
			require.NoError(t, send(id, "to "+id, nil))
			sent = append(sent, "to "+id)
		}
		first.send(t, "dtn://moon/\xff", "not UTF-8")
		last.expectStored(t, append(sent, "not UTF-8")...)

		for _, inbox := range oddIDs[:2] {
			last.client(t, "register", "-i", inbox)
			first.send(t, inbox, "hello")
			assert.Equal(t, []string{"hello"}, fetch(t, filepath.Join(last.adapter.Dir, "dtnd.socket"), inbox, 1))
		}
		if w.bridged {
			await(t, "each to be found in dtnd's store", func() bool {
				status, err := last.adapter.Client.Status(t.Context(), 0)
				return err == nil && status.DTN7.InDoubt == 0 && status.DTN7.HandedAgain == 0
			})
		}
	})
}
