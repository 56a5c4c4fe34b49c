// SPDX-License-Identifier: GPL-3.0-or-later

package main

import (
	"fmt"
	"os"
	"time"

	"github.com/spf13/cobra"

	"github.com/dtnd-ltp/dtnd-ltp/contactplan"
	"github.com/dtnd-ltp/dtnd-ltp/internal/cli/plain"
	"github.com/dtnd-ltp/dtnd-ltp/internal/daemon"
	"github.com/dtnd-ltp/dtnd-ltp/internal/input/tomlfile"
	"github.com/dtnd-ltp/dtnd-ltp/internal/input/units"
	"github.com/dtnd-ltp/dtnd-ltp/internal/lab/station"
)

func newCheckCommand() *cobra.Command {
	return &cobra.Command{
		Use:     "check CONFIG",
		Short:   "Check the file of a node or a station, with its plan and its keys",
		Example: "  dtnd-ltp check node.toml\n  dtnd-ltp check examples/sle/station.toml",
		Args:    oneArgument,
		RunE: func(cmd *cobra.Command, args []string) error {
			if kindOfFile(args[0]) == stationFile {
				return checkStation(cmd, args[0])
			}
			return checkNode(cmd, args[0])
		},
	}
}

func checkNode(cmd *cobra.Command, path string) error {
	config, err := daemon.Load(path)
	if err != nil {
		return redirect(path, nodeFile, err)
	}
	warnings, err := config.Check()
	if err != nil {
		return err
	}
	for _, warning := range warnings {
		fmt.Fprintln(cmd.ErrOrStderr(), "warning:", warning)
	}
	fmt.Fprintf(cmd.OutOrStdout(), "%s is valid: node %s, %s, %s\n",
		plain.Name(path), config.NodeID, units.Count(len(config.Peers), "peer"), units.Count(len(warnings), "warning"))
	return nil
}

func checkStation(cmd *cobra.Command, path string) error {
	config, err := station.Load(path)
	if err == nil {
		fmt.Fprintf(cmd.OutOrStdout(), "%s is valid: station %s, for the user %s\n", plain.Name(path), config.ResponderID, config.InitiatorID)
	}
	return err
}

// fileKind says what a file is, and which command takes it.
type fileKind struct{ name, command string }

var (
	nodeFile    = fileKind{"a node's configuration", "run"}
	stationFile = fileKind{"a ground station's configuration", "station"}
	planFile    = fileKind{"a contact plan, which a node's ltp.contact_plan names", "plan check"}
)

// kindOfFile returns the zero kind if it cannot tell.
func kindOfFile(path string) fileKind {
	if info, err := os.Stat(path); err != nil || !info.Mode().IsRegular() { // a pipe can be read only once
		return fileKind{}
	}
	switch file, err := tomlfile.Load(path); {
	case err != nil:
		if _, err := contactplan.Load(path, contactplan.Options{Epoch: time.Now()}); err == nil {
			return planFile
		}
	case file.Has("node_id") || file.Has("peer"):
		return nodeFile
	case file.Has("responder_id") || file.Has("raf") || file.Has("cltu"):
		return stationFile
	}
	return fileKind{}
}

// redirect replaces the error about a file that is of another kind than was wanted.
func redirect(path string, wanted fileKind, err error) error {
	if kind := kindOfFile(path); kind != wanted && kind != (fileKind{}) {
		return fmt.Errorf(`%s is %s: give it to "dtnd-ltp %s"`, plain.Name(path), kind.name, kind.command)
	}
	return err
}
