package main

import (
	"errors"
	"fmt"
	"os"
	"strings"
	"time"

	"github.com/knadh/koanf/parsers/yaml"
	"github.com/knadh/koanf/providers/file"
	"github.com/knadh/koanf/v2"
	"github.com/spf13/cobra"
	"github.com/spf13/pflag"
)

// applySettings fills the flags that the command line left out, from the
// environment and then from the configuration file.
func applySettings(cmd *cobra.Command) error {
	flags := cmd.Flags()
	var failed error
	fill := func(flag *pflag.Flag, place string, value any) {
		values, isList := value.([]any)
		if !isList {
			values = []any{value}
		}
		for _, value := range values {
			if err := flags.Set(flag.Name, fmt.Sprint(value)); err != nil {
				failed = errors.Join(failed, fmt.Errorf("%s: %w", place, err))
			}
		}
	}
	flags.VisitAll(func(flag *pflag.Flag) {
		variable := variableName(flag.Name)
		if value := os.Getenv(variable); value != "" && !flag.Changed {
			fill(flag, variable, value)
		}
	})
	path := cmd.Flag("config").Value.String()
	settings, err := readSettings(path, cmd.Root())
	if err != nil {
		return err
	}
	flags.VisitAll(func(flag *pflag.Flag) {
		if value := settings[flag.Name]; value != nil && !flag.Changed {
			fill(flag, path+": "+flag.Name, value)
		}
	})
	return failed
}

func variableName(flag string) string {
	return "TACHO_" + strings.ToUpper(strings.ReplaceAll(flag, "-", "_"))
}

// readSettings returns the file's values by flag name. One file serves all
// commands, so a key is refused only if no command knows it.
func readSettings(path string, root *cobra.Command) (map[string]any, error) {
	if path == "" {
		return nil, nil
	}
	loaded := koanf.New(".")
	if err := loaded.Load(file.Provider(path), yaml.Parser()); err != nil {
		return nil, fmt.Errorf("--config %s: %w", path, err)
	}
	known := map[string]bool{}
	visit(root, func(cmd *cobra.Command) {
		cmd.Flags().VisitAll(func(flag *pflag.Flag) { known[flag.Name] = true })
	})
	settings := map[string]any{}
	for key, value := range loaded.All() {
		name := strings.ReplaceAll(key, "_", "-")
		if !known[name] {
			return nil, fmt.Errorf("%s: %q is not a setting; keys are flag names without the dashes in front, such as speed-limit", path, key)
		}
		if moment, isTime := value.(time.Time); isTime {
			value = moment.Format(time.RFC3339)
		}
		settings[name] = value
	}
	return settings, nil
}

// timeZone is the value of --tz.
type timeZone struct{ *time.Location }

// addTimeZone adds --tz to a command, or returns the one that it has.
func addTimeZone(flags *pflag.FlagSet) *timeZone {
	if flag := flags.Lookup("tz"); flag != nil {
		return flag.Value.(*timeZone)
	}
	zone := &timeZone{}
	_ = zone.Set("Asia/Seoul") // the zone database is linked in
	flags.Var(zone, "tz", "time `zone` of local days, and of times written without one")
	return zone
}

func (z *timeZone) Type() string { return "zone" }

func (z *timeZone) Set(name string) error {
	location, err := time.LoadLocation(name)
	if err != nil {
		return errors.New("not a time zone; use a name such as Asia/Seoul, Europe/London or UTC")
	}
	z.Location = location
	return nil
}
