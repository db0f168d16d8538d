package main

import (
	"os"
	"strings"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"
	"golang.org/x/term"
)

const serverFlagMark = "server"

// markServerFlags returns a function that moves the flags added since to a section of their own in the help.
func markServerFlags(flags *pflag.FlagSet) (done func()) {
	earlier := map[*pflag.Flag]bool{}
	flags.VisitAll(func(flag *pflag.Flag) { earlier[flag] = true })
	return func() {
		flags.VisitAll(func(flag *pflag.Flag) {
			if !earlier[flag] {
				flag.Annotations = map[string][]string{serverFlagMark: {}}
			}
		})
	}
}

func init() { cobra.AddTemplateFunc("sections", flagSections) }

// useFlagSections keeps a command's own flags from being lost among those of the servers.
func useFlagSections(root *cobra.Command) {
	root.SetUsageTemplate(strings.Replace(root.UsageTemplate(), ".LocalFlags.FlagUsages", "sections .LocalFlags", 1))
}

func flagSections(flags *pflag.FlagSet) string {
	var own, servers pflag.FlagSet
	flags.VisitAll(func(flag *pflag.Flag) {
		if flag.Annotations[serverFlagMark] != nil {
			servers.AddFlag(flag)
		} else {
			own.AddFlag(flag)
		}
	})
	width, _, _ := term.GetSize(int(os.Stdout.Fd())) // without a terminal it is 0, which does not wrap
	if !servers.HasFlags() {
		return own.FlagUsagesWrapped(width)
	}
	return own.FlagUsagesWrapped(width) + "\nKafka and Redis:\n" + servers.FlagUsagesWrapped(width)
}
