package main

import (
	"flag"
	"fmt"
	"maps"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"
)

var update = flag.Bool("update", false, "rewrite the generated part of docs/configuration.md")

const (
	configurationPage = "../../docs/configuration.md"
	generatedMark     = "<!-- The rest is generated: go test ./cmd/tacho -run TestConfigurationPage -update -->\n"
)

func readText(t *testing.T, path string) string {
	t.Helper()
	text, err := os.ReadFile(path)
	if err != nil {
		t.Fatal(err)
	}
	return string(text)
}

func TestConfigurationPage(t *testing.T) {
	page := readText(t, configurationPage)
	introduction, _, _ := strings.Cut(page, generatedMark)
	current := introduction + generatedMark + describeSettings(newRoot())
	if *update {
		if err := os.WriteFile(configurationPage, []byte(current), 0o644); err != nil {
			t.Fatal(err)
		}
	} else if page != current {
		t.Error("docs/configuration.md is out of date; run: go test ./cmd/tacho -run TestConfigurationPage -update")
	}
}

// describeSettings gives one row to a flag that several commands share.
func describeSettings(root *cobra.Command) string {
	cell := strings.NewReplacer("|", `\|`, "<", `\<`, "*", `\*`, "\n", " ").Replace
	var page strings.Builder
	page.WriteString("\n## Commands\n\n| Command | Does |\n|---|---|\n")
	users := map[string][]string{}
	visit(root, func(cmd *cobra.Command) {
		if cmd.HasSubCommands() || cmd.Hidden {
			return
		}
		fmt.Fprintf(&page, "| `%s %s` | %s |\n", cmd.Parent().CommandPath(), strings.ReplaceAll(cmd.Use, "|", `\|`), cell(cmd.Short))
		cmd.LocalFlags().VisitAll(func(flag *pflag.Flag) {
			if flag.Hidden {
				return
			}
			value, usage := pflag.UnquoteUsage(flag)
			preset := "`" + flag.DefValue + "`"
			if slices.Contains([]string{"", "[]", "false", "0", "0s"}, flag.DefValue) {
				preset = ""
			}
			call := strings.ReplaceAll(fmt.Sprintf("--%s %s", flag.Name, strings.ToUpper(value)), "|", `\|`)
			row := fmt.Sprintf("%s\t| `%s` | %s | %s |", flag.Name, strings.TrimSpace(call), preset, cell(usage))
			users[row] = append(users[row], strings.TrimPrefix(cmd.CommandPath(), "tacho "))
		})
	})
	page.WriteString("\n## Flags\n\n| Flag | Default | Meaning | Commands |\n|---|---|---|---|\n")
	for _, key := range slices.Sorted(maps.Keys(users)) {
		_, row, _ := strings.Cut(key, "\t")
		fmt.Fprintf(&page, "%s %s |\n", row, strings.Join(users[key], ", "))
	}
	return page.String()
}

func TestEveryExampleOfTheAnnotatedFileIsASettingOfRun(t *testing.T) {
	text := regexp.MustCompile(`(?m)^#(\w)`).ReplaceAllString(readText(t, "../../deploy/tacho.yaml"), "$1")
	path := filepath.Join(t.TempDir(), "tacho.yaml")
	if err := os.WriteFile(path, []byte(text), 0o644); err != nil {
		t.Fatal(err)
	}
	run, _, err := newRoot().Find([]string{"run"})
	if err != nil {
		t.Fatal(err)
	}
	if err := run.ParseFlags([]string{"--config", path}); err != nil {
		t.Fatal(err)
	}
	if err := applySettings(run); err != nil {
		t.Fatal(err)
	}
	for _, key := range regexp.MustCompile(`(?m)^\w[\w-]*`).FindAllString(text, -1) {
		if !run.Flags().Changed(key) {
			t.Errorf("tacho run did not take %s", key)
		}
	}
}

func TestDeploymentsNameOnlyVariablesThatAreRead(t *testing.T) {
	known := variableNames(newRoot())
	for _, path := range []string{"docker-compose.yml", "deploy/tacho.yaml", "deploy/kubernetes/kustomization.yaml", "docs/deploy.md", "docs/configuration.md"} {
		for _, variable := range regexp.MustCompile(`TACHO_\w+`).FindAllString(readText(t, "../../"+path), -1) {
			if !slices.Contains(known, variable) {
				t.Errorf("%s names %s, which no command reads", path, variable)
			}
		}
	}
}
