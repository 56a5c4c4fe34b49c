// SPDX-License-Identifier: GPL-3.0-or-later

package main

import (
	"bufio"
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"slices"
	"strings"

	"github.com/spf13/cobra"

	"github.com/dtnd-ltp/dtnd-ltp/internal/cli/bundleview"
	"github.com/dtnd-ltp/dtnd-ltp/internal/daemon/api"
	"github.com/dtnd-ltp/dtnd-ltp/internal/input/units"
	"github.com/dtnd-ltp/dtnd-ltp/internal/ledger"
	"github.com/dtnd-ltp/dtnd-ltp/internal/ledger/desk"
)

func newBundlesCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "bundles",
		Short: "List, find, delete and reroute a node's bundles",
		Example: `  dtnd-ltp bundles list
  dtnd-ltp bundles list --state lost
  dtnd-ltp bundles show ipn:1.0-845371200000-7`,
	}
	cmd.AddCommand(newBundlesListCommand(), newBundlesShowCommand(), newBundlesDeleteCommand(), newBundlesRerouteCommand())
	return cmd
}

func newBundlesListCommand() *cobra.Command {
	var query api.BundleQuery
	var limit uint32
	var asJSON, onlyIDs bool
	cmd := &cobra.Command{
		Use:   "list",
		Short: "List the bundles that a node holds, or how recent ones ended",
		Long: fmt.Sprintf(`List the bundles that a node holds, each queue from its front. With --state it
also lists how recent bundles ended, newest first. The states are:

  held   %s
  lost   %v
  ended  %v, and
         all that are lost`, strings.Replace(ledger.Held.String(), " waiting", "\n         waiting", 1), ledger.Lost, ledger.Ended&^ledger.Lost),
		Example: `  dtnd-ltp bundles list
  dtnd-ltp bundles list --state lost
  dtnd-ltp bundles list --state queued,retrying --to 'ipn:3.*' --json`,
		Args: cobra.NoArgs,
	}
	flags := cmd.Flags()
	flags.StringVar(&query.State, "state", "held", "the `states` to list, with commas between them, or held, ended, lost or all")
	flags.StringVar(&query.Source, "from", "", "only those from this `endpoint`, or from a pattern such as 'ipn:2.*'")
	flags.StringVar(&query.Destination, "to", "", "only those for this `endpoint`, or for such a pattern")
	peerFlag(cmd, &query.Peer)
	flags.Uint32Var(&limit, "limit", 1000, "the most to list; 0 lists all")
	flags.StringVar(&query.After, "after", "", "go on from the `place` that the last page gave")
	flags.BoolVar(&onlyIDs, "ids", false, "print only the IDs, one a line")
	jsonFlag(cmd, &asJSON)
	cmd.MarkFlagsMutuallyExclusive("ids", "json")
	states := strings.Split(fmt.Sprint("held, ended, lost, all, ", ledger.Held|ledger.Ended), ", ")
	_ = cmd.RegisterFlagCompletionFunc("state", cobra.FixedCompletions(states, cobra.ShellCompDirectiveNoFileComp)) // the flag is there
	return clientCommand(cmd, func(cmd *cobra.Command, client *api.Client, _ []string) error {
		if _, _, err := query.Parse(); err != nil {
			return usageError{err}
		}
		page, err := listBundles(cmd.Context(), client, query, int(limit))
		if err != nil {
			return err
		}
		if asJSON {
			return printJSON(cmd.OutOrStdout(), page)
		}
		return printBundles(cmd, page, onlyIDs)
	})
}

// listBundles joins the API's pages.
func listBundles(ctx context.Context, client *api.Client, query api.BundleQuery, limit int) (desk.Page, error) {
	all := desk.Page{Bundles: []ledger.Bundle{}}
	for {
		if query.Limit = api.MaxBundles; limit > 0 {
			query.Limit = limit - len(all.Bundles)
		}
		page, err := client.Bundles(ctx, query)
		all.Bundles, all.Next = append(all.Bundles, page.Bundles...), page.Next
		if err != nil || page.Next == nil || len(all.Bundles) == limit {
			return all, err
		}
		query.After = page.Next.String()
	}
}

func printBundles(cmd *cobra.Command, page desk.Page, onlyIDs bool) (err error) {
	out := bufio.NewWriter(cmd.OutOrStdout())
	switch {
	case onlyIDs:
		for _, b := range page.Bundles {
			if b.ID != "" {
				fmt.Fprintln(out, bundleview.Plain(b.ID))
			}
		}
	case len(page.Bundles) == 0:
		fmt.Fprintln(out, "No bundles.")
	default:
		_ = bundleview.WriteList(out, page.Bundles) // Flush has its error
	}
	if err = out.Flush(); page.Next != nil {
		fmt.Fprintf(cmd.ErrOrStderr(), "There are more: add --after %v for the next page, or --limit 0 for all.\n", page.Next)
	}
	return err
}

func newBundlesShowCommand() *cobra.Command {
	var asJSON bool
	cmd := &cobra.Command{
		Use:     "show ID",
		Short:   "Say where a bundle is, or how it ended",
		Long:    "Say where a bundle is on a node, or how it ended there. The ID is the one that\n\"send\" printed. The exit status is 1 if the node knows nothing of it.",
		Example: "  dtnd-ltp bundles show ipn:1.0-845371200000-7",
		Args:    oneArgument,
	}
	jsonFlag(cmd, &asJSON)
	return clientCommand(cmd, func(cmd *cobra.Command, client *api.Client, args []string) error {
		if err := ledger.CheckID(args[0]); err != nil {
			return usageError{err}
		}
		story, err := client.ShowBundle(cmd.Context(), args[0])
		if err != nil {
			return err
		}
		if asJSON {
			return printJSON(cmd.OutOrStdout(), story)
		}
		return bundleview.WriteStory(cmd.OutOrStdout(), story)
	})
}

func newBundlesDeleteCommand() *cobra.Command {
	return orderCommand(&cobra.Command{
		Use:   "delete ID...",
		Short: "Delete exactly these bundles",
		Long: `Delete bundles, with all their fragments, wherever the node holds them. Others
that shared a block with one are sent again at once. "-" reads the IDs from
standard input, one a line. The exit status is 1 if any was not deleted.`,
		Example: `  dtnd-ltp bundles delete ipn:1.0-845371200000-7
  dtnd-ltp bundles list --to 'ipn:9.*' --limit 0 --ids | dtnd-ltp bundles delete -`,
		Args: func(_ *cobra.Command, args []string) error {
			if len(args) == 0 {
				return usageErrorf(`expected at least one ID; "bundles list" shows them`)
			}
			return nil
		},
	}, "Deleted", (*api.Client).DeleteBundles)
}

func newBundlesRerouteCommand() *cobra.Command {
	return orderCommand(&cobra.Command{
		Use:   "reroute [ID...]",
		Short: "Route waiting bundles again",
		Long: `Choose the next hop anew for these bundles, or for all that wait for a peer or a
route. That also ends the pause after an attempt that failed. A node does this
by itself when its routes, its plan or its links change.`,
		Example: `  dtnd-ltp bundles reroute
  dtnd-ltp bundles reroute ipn:1.0-845371200000-7`,
		Args: cobra.ArbitraryArgs,
	}, "Rerouting", (*api.Client).RerouteBundles)
}

// orderCommand has something done to the bundles whose IDs are the arguments, or to all if there are none.
func orderCommand(cmd *cobra.Command, verb string, order func(*api.Client, context.Context, []string) (desk.Result, error)) *cobra.Command {
	var asJSON bool
	jsonFlag(cmd, &asJSON)
	return clientCommand(cmd, func(cmd *cobra.Command, client *api.Client, args []string) error {
		batches, err := idBatches(cmd, args)
		if err != nil {
			return err
		}
		all := desk.Result{Bundles: []ledger.Bundle{}, Missed: []desk.Miss{}}
		for i := 0; i < len(batches) && err == nil; i++ {
			var r desk.Result
			r, err = order(client, cmd.Context(), batches[i])
			all = desk.Result{Count: all.Count + r.Count, Bundles: append(all.Bundles, r.Bundles...), Missed: append(all.Missed, r.Missed...)}
		}
		switch {
		case err != nil && all.Count == 0:
		case asJSON:
			err = cmp.Or(err, printJSON(cmd.OutOrStdout(), all))
		case len(args) == 0:
			fmt.Fprintln(cmd.OutOrStdout(), verb, units.Count(all.Count, "bundle"))
		default:
			bundleview.WriteDone(cmd.OutOrStdout(), verb, all)
		}
		return cmp.Or(err, missed(all.Missed))
	})
}

// idBatches checks all the IDs before any is used. Without arguments it returns one batch that is nil.
func idBatches(cmd *cobra.Command, args []string) ([][]string, error) {
	if len(args) == 0 {
		return [][]string{nil}, nil
	}
	if slices.Equal(args, []string{"-"}) {
		text, err := io.ReadAll(cmd.InOrStdin())
		if err != nil {
			return nil, err
		}
		args = strings.FieldsFunc(string(text), func(r rune) bool { return r == '\n' || r == '\r' })
	}
	var ids []string
	seen := map[string]bool{}
	for _, id := range args {
		if err := ledger.CheckID(id); err != nil {
			return nil, usageError{err}
		}
		if !seen[id] {
			ids, seen[id] = append(ids, id), true
		}
	}
	return slices.Collect(slices.Chunk(ids, api.MaxBundles)), nil
}

func missed(list []desk.Miss) error {
	var each []error
	for _, miss := range list {
		each = append(each, fmt.Errorf("%s: %s", bundleview.Plain(miss.ID), bundleview.Plain(miss.Error)))
	}
	return errors.Join(each...)
}
