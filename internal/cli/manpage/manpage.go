// SPDX-License-Identifier: GPL-3.0-or-later

package manpage

import (
	"cmp"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"time"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"
)

// Section is a further part of the top command's page. As in help, a line that is indented is not filled.
type Section struct{ Title, Text string }

// Write makes a page in section 1 for a command, and for each below it.
func Write(dir string, cmd *cobra.Command, date time.Time, more ...Section) error {
	var p page
	p.head(cmd, date)
	p.options(cmd)
	p.commands(cmd)
	if cmd.HasExample() {
		more = append([]Section{{"EXAMPLES", cmd.Example}}, more...)
	}
	for _, s := range more {
		p.section(s)
	}
	if cmd.HasParent() {
		p.line(".SH SEE ALSO\n.BR %s (1)", escape(nameOf(cmd.Parent())))
	}
	err := os.WriteFile(filepath.Join(dir, nameOf(cmd)+".1"), []byte(p.String()), 0o666)
	for _, sub := range subcommands(cmd) {
		err = cmp.Or(err, Write(dir, sub, date))
	}
	return err
}

func nameOf(cmd *cobra.Command) string { return strings.ReplaceAll(cmd.CommandPath(), " ", "-") }

func subcommands(cmd *cobra.Command) []*cobra.Command {
	return slices.DeleteFunc(slices.Clone(cmd.Commands()), func(sub *cobra.Command) bool { return !sub.IsAvailableCommand() })
}

// Without these, roff sets typographic hyphens and quotes, which cannot be pasted into a shell.
var escapes = strings.NewReplacer(`\`, `\e`, "-", `\-`, "'", `\(aq`, "`", `\(ga`, `"`, `\(dq`, "~", `\(ti`, "^", `\(ha`, "\t", "  ", "\n", " ")

// escape returns text that is safe at the start of a line too.
func escape(text string) string {
	if text = escapes.Replace(text); strings.HasPrefix(text, ".") {
		return `\&` + text
	}
	return text
}

type page struct{ strings.Builder }

func (p *page) line(format string, args ...any) { fmt.Fprintf(p, format+"\n", args...) }

func (p *page) head(cmd *cobra.Command, date time.Time) {
	p.line(`.TH %s 1 %s %s`, escape(strings.ToUpper(nameOf(cmd))), date.UTC().Format(time.DateOnly), escape(cmd.Root().Name()))
	p.line(".nh\n.ad l\n.SH NAME\n%s \\- %s", escape(nameOf(cmd)), escape(cmd.Short))
	_, arguments, _ := strings.Cut(cmd.Use, " ")
	if cmd.HasAvailableSubCommands() {
		arguments = cmp.Or(arguments, "COMMAND")
	}
	p.line(".SH SYNOPSIS\n.B %s\n%s", escape(cmd.CommandPath()), escape(strings.TrimSpace(arguments+" [OPTIONS]")))
	p.section(Section{"DESCRIPTION", cmp.Or(cmd.Long, cmd.Short+".")})
}

func (p *page) section(s Section) {
	p.line(".SH %s", s.Title)
	literal, gap := false, false
	for line := range strings.SplitSeq(strings.Trim(s.Text, "\n"), "\n") {
		if strings.TrimSpace(line) == "" {
			gap = true
			continue
		}
		indented := line[0] == ' ' || line[0] == '\t'
		if literal && !indented {
			p.line(".EE")
		}
		if gap {
			p.line(".sp")
		}
		if indented && !literal {
			p.line(".EX")
		}
		literal, gap = indented, false
		p.line("%s", escape(line))
	}
	if literal {
		p.line(".EE")
	}
}

func (p *page) options(cmd *cobra.Command) {
	cmd.InitDefaultHelpFlag()
	cmd.InitDefaultVersionFlag()
	p.line(".SH OPTIONS")
	cmd.Flags().VisitAll(func(f *pflag.Flag) {
		if f.Hidden {
			return
		}
		value, usage := pflag.UnquoteUsage(f)
		term := `\fB\-\-` + escape(f.Name) + `\fR`
		if f.Shorthand != "" {
			term = `\fB\-` + f.Shorthand + `\fR, ` + term
		}
		if value != "" {
			term += ` \fI` + escape(value) + `\fR`
		}
		p.line(".TP\n%s\n%s", term, escape(usage+defaultOf(f, usage)))
	})
}

// defaultOf takes the words from the flag's help, since only pflag knows which defaults are worth saying.
func defaultOf(f *pflag.Flag, usage string) string {
	var alone pflag.FlagSet
	alone.AddFlag(f)
	_, rest, _ := strings.Cut(alone.FlagUsages(), usage)
	return strings.TrimSuffix(rest, "\n")
}

func (p *page) commands(cmd *cobra.Command) {
	for i, sub := range subcommands(cmd) {
		if i == 0 {
			p.line(".SH COMMANDS")
		}
		p.line(".TP\n.BR %s (1)\n%s", escape(nameOf(sub)), escape(sub.Short))
	}
}
