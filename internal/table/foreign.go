package table

import (
	"bytes"
	"errors"
	"fmt"
	"regexp"
)

var markup = regexp.MustCompile(`(?i)^<(!doctype|html|head|meta|table|\?xml)`)

// refuseForeign names the kinds of file that users take for tables, and are not.
func refuseForeign(head []byte) error {
	starts := func(magic string) bool { return bytes.HasPrefix(head, []byte(magic)) }
	switch {
	case starts("\xd0\xcf\x11\xe0"):
		return errors.New("an old .xls or password-protected workbook; save it as .xlsx or CSV")
	case starts("7z\xbc\xaf"), starts("Rar!\x1a"), starts("\xfd7zXZ"), starts("\x28\xb5\x2f\xfd"):
		return errors.New("a 7z, RAR, xz or zstd archive; unpack it first, or use zip, tar, gzip or bzip2")
	case starts("PAR1\x15"):
		return errors.New("a Parquet file; export it as CSV")
	case markup.Match(Skeleton(head)):
		return fmt.Errorf("%w, but HTML or XML; if it is a download named .xls, open it in a spreadsheet and save it as .xlsx or CSV", ErrNotTable)
	}
	return nil
}

// Skeleton returns the start of a text so that its ASCII reads the same in any
// encoding: without a byte-order mark, the zeros of UTF-16, or space in front.
func Skeleton(head []byte) []byte {
	head = bytes.ReplaceAll(head, []byte{0}, nil)
	for _, mark := range []string{"\xef\xbb\xbf", "\xff\xfe", "\xfe\xff"} {
		head = bytes.TrimPrefix(head, []byte(mark))
	}
	return bytes.TrimLeft(head, " \t\r\n")
}
