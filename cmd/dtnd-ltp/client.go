// SPDX-License-Identifier: GPL-3.0-or-later

package main

import (
	"encoding/json"
	"io"
	"os"

	"github.com/spf13/cobra"

	"github.com/dtnd-ltp/dtnd-ltp/internal/bundle"
	"github.com/dtnd-ltp/dtnd-ltp/internal/daemon"
	"github.com/dtnd-ltp/dtnd-ltp/internal/daemon/api"
)

const tokenVariable = "DTND_LTP_TOKEN"

// clientCommand gives a command the flags that name a node, and a client for it.
func clientCommand(cmd *cobra.Command, run func(cmd *cobra.Command, client *api.Client, args []string) error) *cobra.Command {
	var address, tokenFile string
	cmd.Flags().StringVar(&address, "api", daemon.DefaultAPIAddress, "the `address` of the node's HTTP API")
	cmd.Flags().StringVar(&tokenFile, "token-file", "", "the `file` with the API's token (default $"+tokenVariable+")")
	cmd.RunE = func(cmd *cobra.Command, args []string) (err error) {
		token := os.Getenv(tokenVariable)
		if tokenFile != "" {
			if token, err = daemon.ReadToken(tokenFile); err != nil {
				return err
			}
		}
		client := api.NewClient(address, token)
		defer client.Close()
		return run(cmd, client, args)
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
