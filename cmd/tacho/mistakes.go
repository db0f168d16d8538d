package main

import (
	"cmp"
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/agnivade/levenshtein"
	"github.com/spf13/cobra"
	"github.com/spf13/pflag"
)

// nearest returns the known name that a word is a slip for, or "".
func nearest(word string, known []string) string {
	if len(known) == 0 {
		return ""
	}
	distance := func(name string) int {
		return levenshtein.ComputeDistance(strings.ToLower(word), strings.ToLower(name))
	}
	best := slices.MinFunc(known, func(a, b string) int { return distance(a) - distance(b) })
	// Short words lie close together, so they may differ by less.
	if distance(best) <= min(2, (len(word)+1)/3) {
		return best
	}
	// A secret is given as a file.
	if slices.Contains(known, word+"-file") {
		return word + "-file"
	}
	return ""
}

// noArgs refuses arguments, and says what to do with them.
func noArgs(remedy string) cobra.PositionalArgs {
	return func(cmd *cobra.Command, args []string) error {
		if len(args) > 0 {
			return fmt.Errorf("'%s' takes no argument such as %q; %s", cmd.CommandPath(), args[0], remedy)
		}
		return nil
	}
}

// explainFlag adds the remedy to an error of the command line's parser.
func explainFlag(cmd *cobra.Command, err error) error {
	if unknown, isUnknown := errors.AsType[*pflag.NotExistError](err); isUnknown {
		var known []string
		cmd.Flags().VisitAll(func(flag *pflag.Flag) { known = append(known, flag.Name) })
		// A long flag with one dash is read as a row of short ones.
		word, _, _ := strings.Cut(cmp.Or(unknown.GetSpecifiedShortnames(), unknown.GetSpecifiedName()), "=")
		if meant := nearest(word, known); meant != "" {
			return fmt.Errorf("%w; did you mean --%s?", err, meant)
		}
	}
	return explainValue(err)
}

var valueForms = map[string]string{
	"duration": "write a time such as 90s, 15m or 168h; there is no unit for days",
	"int":      "give a whole number",
	"uint64":   "give a whole number from 0",
	"float64":  "give a number, with no unit",
	"bool":     "give true or false",
}

// explainValue says what form a value must have, in place of the words of Go's parsers.
func explainValue(err error) error {
	if invalid, isInvalid := errors.AsType[*pflag.InvalidValueError](err); isInvalid {
		if form := valueForms[invalid.GetFlag().Value.Type()]; form != "" {
			return fmt.Errorf("--%s %q: %s", invalid.GetFlag().Name, invalid.GetValue(), form)
		}
	}
	return err
}

// oneArg is the check of a command that takes one argument.
func oneArg(what string) cobra.PositionalArgs {
	return func(cmd *cobra.Command, args []string) error {
		if len(args) != 1 {
			return fmt.Errorf("'%s' takes one argument, not %d; name %s", cmd.CommandPath(), len(args), what)
		}
		return nil
	}
}
