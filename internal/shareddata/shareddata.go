// Package shareddata finds the public data sets that some tests read. The data
// is other people's, so it is not part of the project.
package shareddata

import (
	"os"
	"path/filepath"
	"testing"
)

// Path returns the place of a file or folder under TACHO_TEST_DATA. It skips
// the test when the variable is unset, and fails it when the file is missing.
func Path(tb testing.TB, name string) string {
	tb.Helper()
	root := os.Getenv("TACHO_TEST_DATA")
	if root == "" {
		tb.Skipf("needs the public file %s: set TACHO_TEST_DATA to the folder that holds it", name)
	}
	path := filepath.Join(root, name)
	if _, err := os.Stat(path); err != nil {
		tb.Fatalf("TACHO_TEST_DATA is set, but: %v", err)
	}
	return path
}
