// Package progress draws progress bars on a terminal, and nothing elsewhere.
package progress

import (
	"io"
	"os"
	"time"

	"github.com/schollz/progressbar/v3"
	"golang.org/x/term"
)

// Steps returns a bar that counts to total. A total of -1 is unknown.
func Steps(w io.Writer, label string, total int64) *progressbar.ProgressBar {
	return bar(w, label, total, progressbar.OptionShowCount())
}

// Bytes returns a bar that shows sizes and a rate. A total of -1 is unknown.
func Bytes(w io.Writer, label string, total int64) *progressbar.ProgressBar {
	return bar(w, label, total, progressbar.OptionShowBytes(true))
}

func bar(w io.Writer, label string, total int64, unit progressbar.Option) *progressbar.ProgressBar {
	file, isFile := w.(*os.File)
	return progressbar.NewOptions64(total, unit,
		progressbar.OptionSetWriter(w),
		progressbar.OptionSetDescription(label),
		progressbar.OptionSetVisibility(isFile && term.IsTerminal(int(file.Fd()))),
		progressbar.OptionThrottle(100*time.Millisecond),
		progressbar.OptionClearOnFinish())
}
