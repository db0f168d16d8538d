package main

import (
	"cmp"
	"fmt"
	"runtime"
	"runtime/debug"
	"strings"

	"github.com/spf13/cobra"
)

// release is set by the linker in archives and images.
var release string

func newVersionCommand() *cobra.Command {
	return &cobra.Command{
		Use:   "version",
		Short: "Name this build",
		Long: `Version prints the release, the commit if the build recorded one, the Go
version, the platform and any build tags, such as cuda.`,
		Example: "  tacho version",
		Args:    cobra.NoArgs,
		RunE: func(cmd *cobra.Command, _ []string) error {
			_, err := fmt.Fprintln(cmd.OutOrStdout(), "tacho", describeBuild())
			return err
		},
	}
}

func describeBuild() string {
	var module string
	var details []string
	if build, ok := debug.ReadBuildInfo(); ok {
		module = strings.Trim(build.Main.Version, "()")
		for _, setting := range build.Settings {
			switch {
			case setting.Key == "vcs.revision":
				details = append(details, fmt.Sprintf("commit %.12s", setting.Value))
			case setting.Key == "vcs.modified" && setting.Value == "true":
				details = append(details, "modified")
			case setting.Key == "-tags":
				details = append(details, "tags "+setting.Value)
			}
		}
	}
	details = append(details, runtime.Version(), runtime.GOOS+"/"+runtime.GOARCH)
	return fmt.Sprintf("%s (%s)", cmp.Or(release, module, "devel"), strings.Join(details, ", "))
}
