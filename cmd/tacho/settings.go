package main

import (
	"errors"
	"fmt"
	"io/fs"
	"os"
	"slices"
	"strings"
	"time"

	"github.com/knadh/koanf/parsers/yaml"
	"github.com/knadh/koanf/v2"
	"github.com/spf13/cobra"
	"github.com/spf13/pflag"
)

const variablePrefix = "TACHO_"

// applySettings fills the flags that the command line left out, from the
// environment and then from the configuration file.
func applySettings(cmd *cobra.Command) error {
	if err := checkVariables(cmd); err != nil {
		return err
	}
	flags := cmd.Flags()
	var failed error
	fill := func(flag *pflag.Flag, place string, value any) {
		values, isList := value.([]any)
		if !isList {
			values = []any{value}
		}
		for _, value := range values {
			if err := flags.Set(flag.Name, fmt.Sprint(value)); err != nil {
				failed = errors.Join(failed, fmt.Errorf("%s: %w", place, explainValue(err)))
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
	return variablePrefix + strings.ToUpper(strings.ReplaceAll(flag, "-", "_"))
}

// readSettings returns the file's values by flag name. One file serves all
// commands, so a key is refused only if no command knows it.
func readSettings(path string, root *cobra.Command) (map[string]any, error) {
	if path == "" {
		return nil, nil
	}
	loaded := koanf.New(".")
	if err := loaded.Load(textFile(path), yaml.Parser()); err != nil {
		return nil, fmt.Errorf("--config %s: %w", path, err)
	}
	known := flagNames(root)
	settings := map[string]any{}
	for key, value := range loaded.All() {
		name := strings.ReplaceAll(key, "_", "-")
		if !slices.Contains(known, name) {
			if meant := nearest(name, known); meant != "" {
				return nil, fmt.Errorf("%s: %q is not a setting; did you mean %s?", path, key, meant)
			}
			return nil, fmt.Errorf("%s: %q is not a setting; keys are flag names without the dashes in front, such as speed-limit", path, key)
		}
		if moment, isTime := value.(time.Time); isTime {
			value = moment.Format(time.RFC3339)
		}
		settings[name] = value
	}
	return settings, nil
}

// flagNames lists the flags of a command and of those under it.
func flagNames(root *cobra.Command) (names []string) {
	visit(root, func(cmd *cobra.Command) {
		cmd.Flags().VisitAll(func(flag *pflag.Flag) { names = append(names, flag.Name) })
	})
	slices.Sort(names)
	return slices.Compact(names)
}

// variableNames lists the variables that some command reads.
func variableNames(root *cobra.Command) (names []string) {
	for _, flag := range append(flagNames(root), "config") {
		names = append(names, variableName(flag))
		if secret, isSecret := strings.CutSuffix(flag, "-file"); isSecret {
			names = append(names, variableName(secret))
		}
	}
	return names
}

// checkVariables refuses a variable that looks like a misspelt setting. Other
// unknown ones get only a warning, since a script or Kubernetes may have set them.
func checkVariables(cmd *cobra.Command) error {
	var known []string
	for _, name := range variableNames(cmd.Root()) {
		known = append(known, strings.TrimPrefix(name, variablePrefix))
	}
	for _, entry := range os.Environ() {
		variable, value, _ := strings.Cut(entry, "=")
		name, isOurs := strings.CutPrefix(variable, variablePrefix)
		if !isOurs || value == "" || strings.HasPrefix(name, "TEST_") || slices.Contains(known, name) {
			continue
		}
		if meant := nearest(name, known); meant != "" {
			return fmt.Errorf("%s is not a setting; did you mean %s%s?", variable, variablePrefix, meant)
		}
		fmt.Fprintf(cmd.ErrOrStderr(), "tacho: warning: %s is not a setting, and is ignored; variables are named after flags, as in TACHO_SPEED_LIMIT\n", variable)
	}
	return nil
}

// readSecret reads the file of --NAME-file, or else the variable TACHO_NAME.
// There is no --NAME, because anyone on the machine can see a command line.
func readSecret(name, path string) (string, error) {
	if path == "" {
		return os.Getenv(variableName(name)), nil
	}
	content, err := os.ReadFile(path)
	if failure, isPathError := errors.AsType[*fs.PathError](err); isPathError {
		// Without the path, which may be the secret itself, given by mistake.
		return "", fmt.Errorf("--%s-file: %w", name, failure.Err)
	}
	// Editors add a line end, and some a byte order mark.
	return strings.TrimRight(strings.TrimPrefix(string(content), "\ufeff"), "\r\n"), err
}
