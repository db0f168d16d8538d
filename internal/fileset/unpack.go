package fileset

import (
	"archive/tar"
	"archive/zip"
	"bufio"
	"bytes"
	"compress/bzip2"
	"errors"
	"fmt"
	"io"
	"path"
	"slices"
	"strings"
	"unicode/utf8"

	"github.com/klauspost/compress/gzip"
	"golang.org/x/text/encoding/korean"

	"tachostream/internal/tempfile"
)

const (
	maxNesting       = 4 // archives and compression within each other
	archiveHeadBytes = 512
)

// decompress takes off the layers of gzip and bzip2, and counts them in f's depth.
func decompress(input io.Reader, f *File) (*bufio.Reader, error) {
	for ; f.depth <= maxNesting; f.depth++ {
		buffered := bufio.NewReader(input)
		head, err := buffered.Peek(archiveHeadBytes)
		switch {
		case err != nil && !errors.Is(err, io.EOF):
			return nil, fmt.Errorf("%s: %w", f.Name, err)
		case bytes.HasPrefix(head, []byte("\x1f\x8b")):
			unzipped, err := gzip.NewReader(buffered)
			if err != nil {
				return nil, fmt.Errorf("%s: %w", f.Name, damaged(err))
			}
			input = unpacker{unzipped}
		case len(head) > 10 && string(head[:3]) == "BZh" && string(head[4:10]) == "1AY&SY":
			input = unpacker{bzip2.NewReader(buffered)}
		default:
			return buffered, nil
		}
	}
	return nil, fmt.Errorf("%s: packed more than %d levels deep; unpack it first", f.Name, maxNesting)
}

// unpacker explains the errors of a decompressor.
type unpacker struct{ io.Reader }

func (u unpacker) Read(p []byte) (int, error) {
	n, err := u.Reader.Read(p)
	if err != nil && !errors.Is(err, io.EOF) {
		err = damaged(err)
	}
	return n, err
}

func damaged(err error) error {
	return fmt.Errorf("a damaged or cut-off archive (%w); copy it again", err)
}

func isZip(head []byte) bool {
	return bytes.HasPrefix(head, []byte("PK\x03\x04")) || bytes.HasPrefix(head, []byte("PK\x05\x06"))
}

func isArchive(head []byte) bool {
	const magicAt = 257
	isTar := len(head) == archiveHeadBytes && slices.Contains([]string{"ustar\x0000", "ustar  \x00"}, string(head[magicAt:magicAt+8]))
	return isTar || isZip(head)
}

// streamedArchive copies an archive aside, since all of it is listed before any is read.
func (w *walk) streamedArchive(f File, input io.Reader) error {
	var spool tempfile.Buffer
	defer spool.Close()
	if _, err := io.Copy(&spool, input); err != nil {
		return fmt.Errorf("%s: %w", f.Name, err)
	}
	content, err := spool.Reader()
	if err != nil {
		return err
	}
	return w.archive(f, content)
}

func (w *walk) archive(f File, content *io.SectionReader) error {
	list, head := listTar, make([]byte, 4)
	if _, err := content.ReadAt(head, 0); err == nil && isZip(head) {
		list = listZip
	}
	entries, err := list(content)
	if err != nil {
		return fmt.Errorf("%s: %w", f.Name, err)
	}
	has := func(name string) bool {
		return slices.ContainsFunc(entries, func(e File) bool { return e.Name == name })
	}
	// A spreadsheet is one file to its reader, which holds each part to the size that it declares.
	if has("xl/workbook.xml") || has("xl/workbook.bin") || has("mimetype") && has("content.xml") {
		for _, part := range entries {
			if err := w.spend(int(part.Size)); err != nil {
				return fmt.Errorf("%s: %w", f.Name, err)
			}
		}
		return w.Read(f, io.NewSectionReader(content, 0, content.Size()))
	}
	entries = slices.DeleteFunc(entries, func(e File) bool { return slices.ContainsFunc(strings.Split(e.Name, "/"), isHidden) })
	if len(entries) == 0 {
		return w.Read(f, strings.NewReader(""))
	}
	for i := range entries {
		e := &entries[i]
		if !utf8.ValidString(e.Name) { // as Korean Windows writes it
			e.Name, _ = korean.EUCKR.NewDecoder().String(e.Name)
		}
		e.Name, e.depth, e.found = f.Name+path.Join("/", e.Name), f.depth+1, true // never used as a path
	}
	return w.all(entries)
}

func listZip(content *io.SectionReader) (entries []File, err error) {
	archive, err := zip.NewReader(content, content.Size())
	if err != nil && !errors.Is(err, zip.ErrInsecurePath) {
		return nil, damaged(err)
	}
	for _, entry := range archive.File {
		switch {
		case entry.FileInfo().IsDir():
		case entry.Flags&1 != 0:
			return nil, errors.New("the archive has a password; unpack it first")
		case entry.Method != zip.Store && entry.Method != zip.Deflate:
			return nil, errors.New("the archive is compressed by a method other than Deflate; unpack it first")
		default:
			entries = append(entries, File{Name: entry.Name, Size: int64(min(entry.UncompressedSize64, 1<<40)), open: func() (io.ReadCloser, error) {
				input, err := entry.Open()
				if err != nil {
					return nil, damaged(err)
				}
				return readCloser{unpacker{input}, input}, nil
			}})
		}
	}
	return entries, nil
}

func listTar(content *io.SectionReader) (entries []File, err error) {
	for archive := tar.NewReader(content); ; {
		header, err := archive.Next()
		switch {
		case errors.Is(err, io.EOF):
			return entries, nil
		case err != nil && !errors.Is(err, tar.ErrInsecurePath):
			return nil, damaged(err)
		case header.Typeflag == tar.TypeReg:
			offset, _ := content.Seek(0, io.SeekCurrent) // the reader stops where the content starts
			entries = append(entries, sectionFile(header.Name, content, offset, header.Size))
		}
	}
}

type readCloser struct {
	io.Reader
	io.Closer
}
