// SPDX-License-Identifier: GPL-3.0-or-later

package main

import (
	"github.com/sirupsen/logrus"
	"github.com/spf13/cobra"

	"github.com/dtnd-ltp/dtnd-ltp/internal/lab/station"
)

func newStationCommand() *cobra.Command {
	return &cobra.Command{
		Use:   "station CONFIG",
		Short: "Run an SLE ground station for testbeds",
		Long: `Run a ground station that provides Return All Frames and Forward CLTU to a node
with link = "sle", and reaches a spacecraft node with link = "encap".`,
		Example: "  dtnd-ltp station examples/sle/station.toml",
		Args:    oneArgument,
		RunE: func(cmd *cobra.Command, args []string) error {
			config, err := station.Load(args[0])
			if err != nil {
				return redirect(args[0], stationFile, err)
			}
			log := logrus.New()
			log.SetOutput(cmd.ErrOrStderr())
			config.Logger = log
			s, err := station.New(config)
			if err != nil {
				return err
			}
			log.WithFields(logrus.Fields{"raf": s.RAFAddr(), "cltu": s.CLTUAddr(), "spacecraft": s.SpacecraftAddr()}).Info("Running")
			s.Run(cmd.Context())
			return nil
		},
	}
}
