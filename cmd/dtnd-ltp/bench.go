// SPDX-License-Identifier: GPL-3.0-or-later

package main

import (
	"fmt"
	"time"

	"github.com/spf13/cobra"

	"github.com/dtnd-ltp/dtnd-ltp/engine"
	"github.com/dtnd-ltp/dtnd-ltp/internal/input/units"
	"github.com/dtnd-ltp/dtnd-ltp/internal/lab/bench"
)

func newBenchCommand() *cobra.Command {
	var options bench.Options
	var asJSON, isChild bool
	var coding string
	var loss units.Fraction
	bundleSize, segmentSize, duration := units.Size(100e3), units.Size(1400), units.Duration(5*time.Second)
	cmd := &cobra.Command{
		Use:   "bench",
		Short: "Measure goodput and CPU between two processes on loopback",
		Long: `Measure goodput and CPU between two processes, over loopback UDP. Only the
payload of valid bundles that arrived intact counts. Both ends have the default
settings of a link with rate = "unlimited", unless a flag says otherwise.`,
		Example: `  dtnd-ltp bench --bundle-size 100kB --segment-size 1400 --duration 5s
  dtnd-ltp bench --through daemon --store /var/tmp --bundle-size 1kB --json
  dtnd-ltp bench --loss 5% --coding auto
  dtnd-ltp bench --through udp --no-offload`,
		Args: cobra.NoArgs,
		RunE: func(cmd *cobra.Command, _ []string) error {
			if isChild {
				return bench.Child(cmd.Context(), cmd.InOrStdin(), cmd.OutOrStdout())
			}
			options.BundleSize, options.SegmentSize = int(bundleSize), int(segmentSize)
			options.Duration, options.Loss = time.Duration(duration), float64(loss)
			if options.Coding = coding == "auto"; !options.Coding && coding != "off" {
				return usageErrorf(`--coding %q is not "off" or "auto"`, coding)
			}
			if err := checkBench(options); err != nil {
				return err
			}
			result, err := bench.Run(cmd.Context(), options, []string{cmd.Name(), "--child"}, cmd.ErrOrStderr())
			if err != nil {
				return err
			}
			if asJSON {
				return printJSON(cmd.OutOrStdout(), result)
			}
			fmt.Fprintf(cmd.OutOrStdout(), "%s, %.0f bundles a second, %.2f CPU seconds per GB (sender %.2f, receiver %.2f), %.1f%% resent, %.1f%% parity (%s in %.1fs)\n",
				units.FormatRate(int64(result.Goodput)), result.BundlesPerSecond, result.CPUSecondsPerGB, result.SenderCPU, result.ReceiverCPU,
				100*result.RetransmittedShare, 100*result.ParityShare, units.FormatSize(result.Bytes), result.Seconds)
			return nil
		},
	}
	flags := cmd.Flags()
	flags.Var(&bundleSize, "bundle-size", "the payload of each bundle")
	flags.Var(&segmentSize, "segment-size", "the largest segment")
	flags.Var(&duration, "duration", "how long to send")
	flags.StringVar(&options.Store, "store", "", "keep durable stores in this `folder` (default in memory)")
	flags.BoolVar(&options.NoOffload, "no-offload", false, "turn UDP segmentation and receive offload off")
	flags.BoolVar(&options.Veth, "veth", false, "cross a veth pair with an MTU of 1500 and no offloads, in place of loopback (needs root, ip and ethtool)")
	flags.BoolVar(&options.Tuned, "tuned", false, "set a margin of 5ms, no reorder delay and 1000 retries")
	flags.Var(&loss, "loss", "the share of segments to drop, both ways")
	flags.StringVar(&coding, "coding", "off", "off, or auto to send parity from which lost segments are rebuilt")
	flags.BoolVar(&options.Auth, "auth", false, "sign and verify every segment with HMAC-SHA1-80")
	flags.StringVar(&options.Through, "through", "adapter", "`what` to measure: adapter, daemon (with its agent and API) or udp (no protocol)")
	flags.StringVar(&options.Profile, "cpu-profile", "", "write a CPU profile of each process to files with this `prefix`")
	flags.BoolVar(&isChild, "child", false, "")
	cobra.CheckErr(flags.MarkHidden("child"))
	jsonFlag(cmd, &asJSON)
	return cmd
}

func checkBench(o bench.Options) error {
	switch {
	case bench.Paths[o.Through] == nil:
		return usageErrorf("--through %q is not adapter, daemon or udp", o.Through)
	case o.BundleSize < 1 || o.BundleSize > 256<<20:
		return usageErrorf("--bundle-size must be between 1 byte and 256MiB")
	case o.SegmentSize < engine.MinSegmentSize || o.SegmentSize > engine.MaxSegmentSize:
		return usageErrorf("--segment-size must be between %d and %d", engine.MinSegmentSize, engine.MaxSegmentSize)
	case o.Duration <= 0 || o.Loss > 0.5:
		return usageErrorf("--duration must be above zero, and --loss at most 50%%")
	case o.Through == "udp" && (o.Loss > 0 || o.Auth || o.Coding || o.Store != ""):
		return usageErrorf("--loss, --coding, --auth and --store need a protocol, which --through udp leaves out")
	}
	return nil
}
