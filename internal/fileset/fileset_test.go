package fileset

import (
	"archive/tar"
	"archive/zip"
	"bytes"
	"compress/gzip"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"math/rand/v2"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
)

func gzipped(text string) string {
	var packed bytes.Buffer
	w := gzip.NewWriter(&packed)
	_, _ = io.WriteString(w, text)
	w.Close()
	return packed.String()
}

// zipped and tarred take names and contents in turn.
func zipped(entries ...string) string {
	var packed bytes.Buffer
	w := zip.NewWriter(&packed)
	for entry := range slices.Chunk(entries, 2) {
		part, _ := w.Create(entry[0])
		_, _ = io.WriteString(part, entry[1])
	}
	w.Close()
	return packed.String()
}

func tarred(entries ...string) string {
	var packed bytes.Buffer
	w := tar.NewWriter(&packed)
	for entry := range slices.Chunk(entries, 2) {
		_ = w.WriteHeader(&tar.Header{Name: entry[0], Size: int64(len(entry[1]))})
		_, _ = io.WriteString(w, entry[1])
	}
	w.Close()
	return packed.String()
}

// list returns each file as NAME=CONTENT, and checks that Open gives the same.
func list(t *testing.T, s *Set, maxBytes int64) (files []string, err error) {
	err = s.Walk(t.Context(), Visitor{MaxBytes: maxBytes, Read: func(f File, content io.Reader) error {
		first, err := io.ReadAll(content)
		if err != nil {
			return err
		}
		files = append(files, f.Name+"="+string(first))
		again, err := f.Open()
		if err != nil {
			t.Fatal(err)
		}
		defer again.Close()
		if second, err := io.ReadAll(again); !isArchive(second[:min(len(second), archiveHeadBytes)]) && (err != nil || !bytes.Equal(first, second)) {
			t.Errorf("%s was %.50q, and then %.50q, %v", f.Name, first, second, err)
		}
		return nil
	}})
	return files, err
}

func TestAnyNestingGivesBackItsFiles(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 2))
	var pack func(name string, levels int) (packed string, files []string)
	pack = func(name string, levels int) (string, []string) {
		kind := random.IntN(4)
		switch {
		case levels == 0 || kind == 0:
			text := strings.Repeat(fmt.Sprint(random.Int(), "\n"), random.IntN(300))
			return text, []string{name + "=" + text}
		case kind == 1:
			packed, files := pack(name, levels-1)
			return gzipped(packed), files
		}
		entries, all := []string{"__MACOSX/._a", "x", "d/.hidden", "x"}, []string{}
		for i := range 1 + random.IntN(3) {
			inner := fmt.Sprint("d/파일", strings.Repeat("x", random.IntN(150)), i)
			packed, files := pack(name+"/"+inner, levels-1)
			entries, all = append(entries, inner, packed), append(all, files...)
		}
		return []func(...string) string{zipped, tarred}[kind-2](entries...), all
	}
	for range 100 {
		packed, want := pack("in", maxNesting)
		if got, err := list(t, Of("in", []byte(packed)), 0); err != nil || !slices.Equal(got, want) {
			t.Fatalf("got %.60q, %v\nwant %.60q", got, err, want)
		}
	}
}

func TestBzip2(t *testing.T) {
	if got, err := list(t, Of("in", []byte("\x42\x5a\x68\x39\x31\x41\x59\x26\x53\x59\x03\x43\x3a\xe0\x00\x00\x01\x51\x00\x00\x10\x00\x04\x30\x00\x20\x00\x21\x9a\x68\x33\x4d\x17\x3c\x5d\xc9\x14\xe1\x42\x40\x0d\x0c\xeb\x80")), 0); err != nil || !slices.Equal(got, []string{"in=a,b\n"}) {
		t.Errorf("got %q, %v", got, err)
	}
}

func TestFoldersAndStandardInput(t *testing.T) {
	t.Chdir(t.TempDir())
	for name, text := range map[string]string{"d/a": "1", "d/sub/b.gz": gzipped("2"), "d/.git/c": "3", "d/~$a.xlsx": "4"} {
		if err := errors.Join(os.MkdirAll(filepath.Dir(name), 0o700), os.WriteFile(name, []byte(text), 0o600)); err != nil {
			t.Fatal(err)
		}
	}
	s, err := Open(t.Context(), []string{"d", "-"}, strings.NewReader(zipped("e", "5")))
	if err != nil {
		t.Fatal(err)
	}
	defer s.Close()
	for range 2 {
		if got, err := list(t, s, 0); err != nil || fmt.Sprint(got) != "[d/a=1 d/sub/b.gz=2 stdin/e=5]" {
			t.Errorf("got %q, %v", got, err)
		}
	}
	if _, err := Open(t.Context(), []string{"absent"}, nil); !errors.Is(err, fs.ErrNotExist) {
		t.Errorf("got %v", err)
	}
}

func TestDamageIsAnErrorWithARemedy(t *testing.T) {
	text := strings.Repeat("1,22\n", 50_000)
	for name, packed := range map[string]string{"gzip": gzipped(text), "zip": zipped("a", text), "tar": tarred("a", text)[:100_000], "tar.gz": gzipped(tarred("a", text))} {
		if _, err := list(t, Of("in", []byte(packed[:len(packed)-20])), 0); err == nil || !strings.Contains(err.Error(), "copy it again") {
			t.Errorf("%s: got %v", name, err)
		}
	}
}

func TestASecondReadingIsBoundedToo(t *testing.T) {
	s := Of("in", []byte(zipped("a", gzipped(strings.Repeat("\n", 1<<20)))))
	err := s.Walk(t.Context(), Visitor{MaxBytes: 1 << 16, Read: func(f File, _ io.Reader) error {
		again, err := f.Open()
		if err == nil {
			defer again.Close()
			_, err = io.Copy(io.Discard, again)
		}
		return err
	}})
	if !errors.Is(err, ErrTooLarge) {
		t.Errorf("got %v", err)
	}
}

func FuzzWalk(f *testing.F) {
	f.Add([]byte(gzipped(tarred("a", "1", "b", zipped("c", "2")))))
	f.Add([]byte(tarred("a", gzipped("1"))))
	f.Add([]byte(zipped("a", "1", "b", gzipped("2"))))
	f.Fuzz(func(t *testing.T, packed []byte) {
		const limit = 1 << 16
		files, _ := list(t, Of("in", packed), limit)
		size := 0
		for _, file := range files {
			size += len(file) - strings.LastIndex(file, "=") - 1
		}
		if size > limit+len(packed) {
			t.Errorf("%d bytes came out", size)
		}
	})
}
