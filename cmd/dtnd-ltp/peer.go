// SPDX-License-Identifier: GPL-3.0-or-later

package main

import (
	"errors"
	"strconv"

	"github.com/spf13/cobra"

	"github.com/dtnd-ltp/dtnd-ltp/internal/bundle"
)

func peerFlag(cmd *cobra.Command, id *uint64) {
	cmd.Flags().Var((*engineID)(id), "peer", "the peer's engine `ID`, or the ipn node that has it as its number")
}

// engineID is written as 2 or ipn:2.0, or with the allocator of RFC 9758 as 977000.1 or ipn:977000.1.0.
type engineID uint64

func (e *engineID) Set(text string) error {
	id, err := strconv.ParseUint(text, 0, 64)
	found := err == nil
	for _, form := range []string{text, "ipn:" + text + ".0"} {
		if node, err := bundle.ParseEID(form); err == nil && !found {
			id, _, found = node.IPN()
		}
	}
	if *e = engineID(id); !found {
		return errors.New("give an engine ID or an ipn node, as in 2 or ipn:2.0")
	}
	return nil
}

func (e *engineID) String() string { return strconv.FormatUint(uint64(*e), 10) }
func (e *engineID) Type() string   { return "ID" }
