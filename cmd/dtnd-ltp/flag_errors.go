// SPDX-License-Identifier: GPL-3.0-or-later

package main

import (
	"errors"
	"fmt"
	"strconv"
	"strings"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"
)

// explainFlagError puts what a flag takes in the place of the parser's complaint.
func explainFlagError(_ *cobra.Command, err error) error {
	invalid, isValue := errors.AsType[*pflag.InvalidValueError](err)
	number, isNumber := errors.AsType[*strconv.NumError](err)
	if !isValue || !isNumber {
		return err
	}
	want := map[string]string{"ParseBool": "true or false", "ParseFloat": "a number", "ParseUint": "a whole number from 0"}[number.Func]
	switch {
	case errors.Is(number, strconv.ErrRange):
		want = "in range"
	case want == "":
		want = "a whole number"
	}
	return fmt.Errorf("--%s: %q is not %s", invalid.GetFlag().Name, invalid.GetValue(), want)
}

// zeroAdvice lists the flags of sim at which zero would be taken for the default.
var zeroAdvice = map[string]string{
	"back-rate":        "for a link with no way back, give --one-way",
	"aggregation-size": "for a block to each bundle, give 1",
	"coding-loss":      "for no parity, leave --coding out",
	"burst":            "for independent losses, give 1",
	"lifetime":         "a bundle would expire as it is made",
}

func refuseZeros(cmd *cobra.Command) (err error) {
	cmd.Flags().Visit(func(f *pflag.Flag) {
		text := f.Value.String()
		if advice := zeroAdvice[f.Name]; advice != "" && strings.HasPrefix(text, "0") && !strings.ContainsAny(text, "123456789") {
			err = usageErrorf("--%s must be above zero: %s", f.Name, advice)
		}
	})
	return err
}
