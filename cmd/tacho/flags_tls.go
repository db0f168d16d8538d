package main

import (
	"crypto/tls"
	"crypto/x509"
	"fmt"
	"os"

	"github.com/spf13/pflag"
)

// tlsFlags are the TLS files for one server. Any of them turns TLS on.
type tlsFlags struct {
	on                   bool
	server               string
	ca, certificate, key string
}

func (t *tlsFlags) add(flags *pflag.FlagSet, server, title string) {
	t.server = server
	flags.StringVar(&t.ca, server+"-ca", "", "PEM `file` of the authorities to trust for "+title+", in place of the system's")
	flags.StringVar(&t.certificate, server+"-cert", "", "PEM `file` of a client certificate for "+title)
	flags.StringVar(&t.key, server+"-key", "", "PEM `file` of that certificate's key")
}

func (t *tlsFlags) config() (*tls.Config, error) {
	if !t.on && t.ca == "" && t.certificate == "" && t.key == "" {
		return nil, nil
	}
	if (t.certificate == "") != (t.key == "") {
		return nil, usageErrorf("--%s-cert and --%[1]s-key go together", t.server)
	}
	config := &tls.Config{}
	if t.ca != "" {
		authorities, err := os.ReadFile(t.ca)
		if err != nil {
			return nil, fmt.Errorf("--%s-ca: %w", t.server, err)
		}
		config.RootCAs = x509.NewCertPool()
		if !config.RootCAs.AppendCertsFromPEM(authorities) {
			return nil, fmt.Errorf("--%s-ca: %s holds no PEM certificate", t.server, t.ca)
		}
	}
	if t.certificate != "" {
		pair, err := tls.LoadX509KeyPair(t.certificate, t.key)
		if err != nil {
			return nil, fmt.Errorf("--%s-cert and --%[1]s-key: %w", t.server, err)
		}
		config.Certificates = []tls.Certificate{pair}
	}
	return config, nil
}
