package main

import (
	"os"
	"path/filepath"
	"strings"
	"testing"

	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/korean"
	"golang.org/x/text/encoding/unicode"
)

func TestSettingsAndTokensAreReadHoweverTheyWereSaved(t *testing.T) {
	const name = "서울특별시"
	for _, saved := range []encoding.Encoding{unicode.UTF8, unicode.UTF8BOM, unicode.UTF16(unicode.LittleEndian, unicode.UseBOM), korean.EUCKR} {
		for _, lineEnd := range []string{"\n", "\r\n", "\r"} {
			save := func(lines ...string) string {
				path := filepath.Join(t.TempDir(), "file")
				text, err := saved.NewEncoder().String(strings.Join(lines, lineEnd))
				if err != nil || os.WriteFile(path, []byte(text), 0o600) != nil {
					t.Fatal("cannot write the file")
				}
				return path
			}
			settings, err := readSettings(save("tz: UTC", "zones: "+name), newRoot())
			if err != nil || settings["zones"] != name || settings["tz"] != "UTC" {
				t.Errorf("%s, %q: settings %v, %v", saved, lineEnd, settings, err)
			}
			flags := accessFlags{tokenFile: save("a 0123456789abcdef admin", "b 0123456789abcdeg ingest "+name)}
			if policy, err := flags.policy("127.0.0.1:0"); err != nil || len(policy.Tokens) != 2 {
				t.Errorf("%s, %q: %d tokens, %v", saved, lineEnd, len(policy.Tokens), err)
			}
		}
	}
}

func TestAHugeSettingsFileIsRefused(t *testing.T) {
	path := filepath.Join(t.TempDir(), "records.csv")
	if err := os.WriteFile(path, []byte(strings.Repeat("#\n", maxTextBytes/2+1)), 0o600); err != nil {
		t.Fatal(err)
	}
	if _, err := readSettings(path, newRoot()); err == nil || !strings.Contains(err.Error(), "over 16 MiB") {
		t.Errorf("got %v", err)
	}
}
