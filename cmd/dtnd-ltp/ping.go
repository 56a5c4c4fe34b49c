// SPDX-License-Identifier: GPL-3.0-or-later

package main

import (
	"errors"
	"fmt"
	"time"

	"github.com/spf13/cobra"

	"github.com/dtnd-ltp/dtnd-ltp/internal/cli/probe"
	"github.com/dtnd-ltp/dtnd-ltp/internal/daemon/api"
	"github.com/dtnd-ltp/dtnd-ltp/internal/input/units"
)

func newPingCommand() *cobra.Command {
	ping, size := probe.Ping{Interval: time.Second, Timeout: 10 * time.Second}, units.Size(64)
	var peer uint64
	var from string
	var asJSON bool
	cmd := &cobra.Command{
		Use:   "ping --to EID | --peer N",
		Short: "Measure the round trip to an echo service, or to a peer's LTP engine",
		Long: `With --to, send bundles to an echo service anywhere in the network, and time its
answers. It fails if none comes. With --peer, time a neighbour's LTP engine,
which needs no bundle and no service.`,
		Example: `  dtnd-ltp ping --to ipn:3.128 --count 5
  dtnd-ltp ping --peer 2 --count 3`,
		Args: cobra.NoArgs,
	}
	endpointFlag(cmd, &ping.To, "to", "the `endpoint` of an echo service")
	peerFlag(cmd, &peer)
	cmd.Flags().UintVar(&ping.Count, "count", 1, "how many times; with --to, 0 is until interrupted")
	cmd.Flags().Var((*units.Duration)(&ping.Interval), "interval", "the time between pings, with --to")
	cmd.Flags().Var((*units.Duration)(&ping.Timeout), "timeout", "how long to wait for each answer, with --to")
	cmd.Flags().Var(&size, "size", "the size of the payload, with --to")
	answerEndpointFlag(cmd, &from)
	jsonFlag(cmd, &asJSON)
	cmd.MarkFlagsOneRequired("to", "peer")
	for _, flag := range []string{"to", "interval", "timeout", "size", "from"} {
		cmd.MarkFlagsMutuallyExclusive("peer", flag)
	}
	return clientCommand(cmd, func(cmd *cobra.Command, client *api.Client, _ []string) error {
		switch ping.Size = int(size); {
		case ping.To == "":
			return pingEngine(cmd, client, peer, ping.Count, asJSON)
		case size < probe.MinSize || size > probe.MaxSize:
			return usageErrorf("--size must be from %d bytes to %d MiB", probe.MinSize, probe.MaxSize>>20)
		case ping.Interval < time.Millisecond || ping.Timeout < time.Millisecond:
			return usageErrorf("--interval and --timeout must be at least 1ms")
		}
		return pingService(cmd, client, ping, from, asJSON)
	})
}

func answerEndpointFlag(cmd *cobra.Command, from *string) {
	endpointFlag(cmd, from, "from", "the `endpoint` to which answers come (default one that is made up)")
}

func pingService(cmd *cobra.Command, client *api.Client, ping probe.Ping, from string, asJSON bool) error {
	inbox, err := probe.OpenInbox(cmd.Context(), client, from)
	if err != nil {
		return err
	}
	ping.Answered = func(a probe.Answer) {
		if !asJSON {
			fmt.Fprintln(cmd.OutOrStdout(), a)
		}
	}
	result, err := ping.Run(cmd.Context(), inbox)
	if asJSON {
		return errors.Join(err, printJSON(cmd.OutOrStdout(), result))
	}
	if result.Sent > 0 {
		fmt.Fprintln(cmd.OutOrStdout(), result)
	}
	return err
}

func pingEngine(cmd *cobra.Command, client *api.Client, peer uint64, count uint, asJSON bool) error {
	seconds := []float64{}
	for range count {
		roundTrip, err := client.Ping(cmd.Context(), peer)
		if err != nil {
			return err
		}
		if seconds = append(seconds, roundTrip.Seconds()); !asJSON {
			fmt.Fprintf(cmd.OutOrStdout(), "engine %d answered in %s\n", peer, units.FormatDuration(roundTrip.Round(time.Microsecond)))
		}
	}
	if asJSON {
		return printJSON(cmd.OutOrStdout(), map[string][]float64{"round_trips_seconds": seconds})
	}
	return nil
}
