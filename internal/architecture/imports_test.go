package architecture

import (
	"go/parser"
	"go/token"
	"io/fs"
	"os"
	"path"
	"slices"
	"strings"
	"testing"
)

const module = "tachostream/"

// mayUse lists the parts of this module that each public package may reach.
var mayUse = map[string][]string{
	"kernels":   {},
	"detect":    {},
	"stream":    {"internal/expand"},
	"predict":   {"kernels"},
	"aggregate": {"detect"},
}

var (
	kafka = []string{"github.com/segmentio/kafka-go", "github.com/twmb/franz-go"}
	redis = []string{"github.com/redis", "github.com/alicebob/miniredis"}

	knowsNothingOf = map[string][]string{
		"kernels":   slices.Concat(kafka, redis, []string{"net"}),
		"detect":    slices.Concat(kafka, redis, []string{"net", "os"}),
		"stream":    redis,
		"predict":   slices.Concat(kafka, redis),
		"aggregate": kafka,
		"internal":  {"github.com/spf13/cobra", "github.com/spf13/pflag"},
	}
)

type source struct {
	imports    []string
	documented bool
}

// readTree returns the packages by folder, without their tests. It parses the
// files itself, so that it sees those behind every build tag.
func readTree(t *testing.T) map[string]source {
	tree, packages := os.DirFS("../.."), map[string]source{}
	read := func(name string, entry fs.DirEntry, err error) error {
		if err == nil && entry.Name() == "testdata" {
			return fs.SkipDir
		}
		if err != nil || !strings.HasSuffix(name, ".go") || strings.HasSuffix(name, "_test.go") {
			return err
		}
		text, err := fs.ReadFile(tree, name)
		if err != nil {
			return err
		}
		file, err := parser.ParseFile(token.NewFileSet(), name, text, parser.ImportsOnly|parser.ParseComments)
		if err != nil {
			return err
		}
		found := packages[path.Dir(name)]
		found.documented = found.documented || file.Doc.Text() != ""
		for _, imported := range file.Imports {
			found.imports = append(found.imports, strings.Trim(imported.Path.Value, `"`))
		}
		packages[path.Dir(name)] = found
		return nil
	}
	for top := range knowsNothingOf {
		if err := fs.WalkDir(tree, top, read); err != nil {
			t.Fatal(err)
		}
	}
	return packages
}

func within(name string, roots ...string) bool {
	return slices.ContainsFunc(roots, func(root string) bool { return name == root || strings.HasPrefix(name, root+"/") })
}

func TestImportsPointOneWay(t *testing.T) {
	packages := readTree(t)
	for start := range packages {
		top, _, _ := strings.Cut(start, "/")
		allowed, public := mayUse[top]
		for reached := []string{start}; len(reached) > 0; reached = reached[1:] {
			for _, imported := range slices.Compact(slices.Sorted(slices.Values(packages[reached[0]].imports))) {
				folder, ours := strings.CutPrefix(imported, module)
				switch {
				case within(imported, knowsNothingOf[top]...), ours && public && !within(folder, top) && !within(folder, allowed...):
					t.Errorf("%s must not depend on %s, which %s imports", start, imported, reached[0])
				case ours && public && !within(folder, top) && !within(reached[0], folder):
					reached = append(reached, folder)
				}
			}
		}
	}
}

func TestEveryPackageStatesItsJob(t *testing.T) {
	for folder, found := range readTree(t) {
		if !found.documented {
			t.Errorf("%s has no package comment", folder)
		}
	}
}
