// SPDX-License-Identifier: GPL-3.0-or-later

package main

import (
	"encoding/json"
	"io"
	"os"
	"time"

	"github.com/spf13/cobra"

	"github.com/dtnd-ltp/dtnd-ltp/client"
	"github.com/dtnd-ltp/dtnd-ltp/internal/bundle"
	"github.com/dtnd-ltp/dtnd-ltp/internal/daemon"
	"github.com/dtnd-ltp/dtnd-ltp/internal/daemon/api"
	"github.com/dtnd-ltp/dtnd-ltp/internal/input/units"
)

const tokenVariable = "DTND_LTP_TOKEN"

// clientCommand gives a command the flags that name a node, and a client for it.
func clientCommand(cmd *cobra.Command, run func(cmd *cobra.Command, client *api.Client, args []string) error) *cobra.Command {
	var address, tokenFile string
	startWait := units.Duration(5 * time.Second)
	cmd.Flags().StringVar(&address, "api", daemon.DefaultAPIAddress, "the `address` of the node's HTTP API, or its port on this host")
	cmd.Flags().Var(&startWait, "start-wait", "how long to wait for a node that is not listening yet")
	cmd.Flags().StringVar(&tokenFile, "token-file", "", "the `file` with the API's token (default $"+tokenVariable+")")
	cmd.RunE = func(cmd *cobra.Command, args []string) (err error) {
		token := os.Getenv(tokenVariable)
		if tokenFile != "" {
			if token, err = daemon.ReadToken(tokenFile); err != nil {
				return err
			}
		}
		node := api.NewClientWith(address, client.Options{Token: token, StartWait: time.Duration(startWait)})
		defer node.Close()
		return run(cmd, node, args)
	}
	return cmd
}

// required marks flags that the command has as required.
func required(cmd *cobra.Command, flags ...string) {
	for _, flag := range flags {
		cobra.CheckErr(cmd.MarkFlagRequired(flag))
	}
}

// endpointFlag adds a flag whose value must be an endpoint ID.
func endpointFlag(cmd *cobra.Command, value *string, name, usage string) {
	cmd.Flags().Func(name, usage, func(text string) error {
		*value = text
		_, err := bundle.ParseEID(text)
		return err
	})
}

func jsonFlag(cmd *cobra.Command, asJSON *bool) {
	cmd.Flags().BoolVar(asJSON, "json", false, "print one JSON document")
}

func printJSON(w io.Writer, document any) error {
	encoder := json.NewEncoder(w)
	encoder.SetIndent("", "  ")
	return encoder.Encode(document)
}
