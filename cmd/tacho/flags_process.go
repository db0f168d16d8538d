package main

import (
	"errors"
	"fmt"
	"io"
	"log/slog"
	"net"
	"syscall"

	"github.com/spf13/pflag"
)

// processFlags are those of a command that keeps running: its log and its port.
type processFlags struct {
	flags                       *pflag.FlagSet
	address, logLevel, logStyle string
	access                      accessFlags
}

func addProcessFlags(flags *pflag.FlagSet, logLevel string) *processFlags {
	f := &processFlags{flags: flags}
	flags.StringVar(&f.address, "listen", "127.0.0.1:8080", "`address` of the page, the API, health checks and metrics")
	flags.StringVar(&f.logLevel, "log-level", logLevel, "least `level` to log: debug, info, warn or error")
	flags.StringVar(&f.logStyle, "log-format", "text", "`format` of the log: text or json")
	f.access.add(flags)
	return f
}

// logger returns the log, which it also makes the default one.
func (f *processFlags) logger(to io.Writer) (*slog.Logger, error) {
	var level slog.Level
	if level.UnmarshalText([]byte(f.logLevel)) != nil {
		return nil, usageErrorf("--log-level %q: use debug, info, warn or error", f.logLevel)
	}
	options := &slog.HandlerOptions{Level: level}
	switch f.logStyle {
	case "text":
		slog.SetDefault(slog.New(slog.NewTextHandler(to, options)))
	case "json":
		slog.SetDefault(slog.New(slog.NewJSONHandler(to, options)))
	default:
		return nil, usageErrorf("--log-format %q: use text or json", f.logStyle)
	}
	return slog.Default(), nil
}

// listen opens the port. If the default one is taken, a free one does as well.
func (f *processFlags) listen(log *slog.Logger) (net.Listener, error) {
	if _, _, err := net.SplitHostPort(f.address); err != nil {
		return nil, usageErrorf("--listen %q: write host:port, such as 127.0.0.1:8080", f.address)
	}
	listener, err := net.Listen("tcp", f.address)
	if errors.Is(err, syscall.EADDRINUSE) && !f.flags.Changed("listen") {
		log.Warn("the default port is taken, so a free one is used; choose one with --listen", "taken", f.address)
		listener, err = net.Listen("tcp", "127.0.0.1:0")
	}
	if err != nil {
		return nil, fmt.Errorf("%w; choose another address with --listen", err)
	}
	return listener, nil
}
