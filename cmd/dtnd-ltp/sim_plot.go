// SPDX-License-Identifier: GPL-3.0-or-later

package main

import (
	"errors"
	"fmt"
	"io"
	"os"
	"text/tabwriter"
	"time"

	"github.com/spf13/cobra"

	"github.com/dtnd-ltp/dtnd-ltp/internal/input/units"
	"github.com/dtnd-ltp/dtnd-ltp/internal/lab/diagram"
	"github.com/dtnd-ltp/dtnd-ltp/internal/lab/sim"
)

// sweep runs the transfer with each remedy at several losses, and draws and lists the means.
func (f *simFlags) sweep(cmd *cobra.Command, t sim.Transfer) (err error) {
	if t.Loss == 0 || f.seeds == 0 {
		return usageErrorf("--plot needs a --loss to go up to, and --seeds above zero")
	}
	file, err := os.Create(f.plot)
	if err != nil {
		return err
	}
	defer func() { err = errors.Join(err, file.Close()) }()
	rows, err := t.Sweep(cmd.Context(), f.seeds)
	if err != nil {
		return err
	}
	if err := f.plotOf(rows).WriteSVG(file); err != nil {
		return err
	}
	if f.asJSON {
		return printJSON(cmd.OutOrStdout(), map[string][][]sim.Mean{"means": rows})
	}
	return printMeans(cmd.OutOrStdout(), rows)
}

func (f *simFlags) plotOf(rows [][]sim.Mean) diagram.Plot {
	link := fmt.Sprintf("at %s, with a light time of %s", units.FormatRate(int64(f.rate)), units.FormatDuration(time.Duration(f.lightTime)))
	if f.plan != "" {
		link = "by a contact plan"
	}
	plot := diagram.Plot{
		Title:  fmt.Sprintf("%s %s (mean of %s)", units.FormatSize(int64(f.size)), link, units.Count(int(f.seeds), "seed")),
		XLabel: "Segments lost each way, in %", YLabel: "Seconds until all is delivered",
	}
	unit := 1.0
	if rows[0][0].DeliverySeconds > 120 {
		unit, plot.YLabel = 60, "Minutes until all is delivered"
	}
	for i, remedy := range sim.Remedies {
		curve := diagram.Curve{Name: remedy.Name}
		for _, row := range rows {
			curve.Points = append(curve.Points, diagram.Point{X: 100 * row[i].Loss, Y: row[i].DeliverySeconds / unit})
		}
		plot.Curves = append(plot.Curves, curve)
	}
	return plot
}

func printMeans(w io.Writer, rows [][]sim.Mean) error {
	table := tabwriter.NewWriter(w, 0, 0, 3, ' ', 0)
	fmt.Fprint(table, "Loss")
	for _, remedy := range sim.Remedies {
		fmt.Fprint(table, "\t", remedy.Name)
	}
	for _, row := range rows {
		fmt.Fprintf(table, "\n%.3g%%", 100*row[0].Loss)
		for _, mean := range row {
			fmt.Fprintf(table, "\t%.1f s, %.2f x", mean.DeliverySeconds, mean.Cost)
		}
	}
	fmt.Fprintln(table)
	return table.Flush()
}
