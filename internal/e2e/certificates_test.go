//go:build integration

package e2e

import (
	"crypto/ecdsa"
	"crypto/elliptic"
	"crypto/rand"
	"crypto/x509"
	"crypto/x509/pkix"
	"encoding/pem"
	"net"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"
)

// password is every secret in these tests, so that one search finds any leak.
const password = "correct-horse-battery"

// identity is the files of a self-signed certificate for 127.0.0.1.
type identity struct{ certificate, key, both string }

func writeFile(t *testing.T, content string) string {
	path := filepath.Join(t.TempDir(), "file")
	check(t, os.WriteFile(path, []byte(content), 0o600))
	return path
}

func newIdentity(t *testing.T, name string) identity {
	key, err := ecdsa.GenerateKey(elliptic.P256(), rand.Reader)
	check(t, err)
	template := &x509.Certificate{
		Subject: pkix.Name{CommonName: name}, IPAddresses: []net.IP{net.IPv4(127, 0, 0, 1)},
		NotBefore: time.Now().Add(-time.Hour), NotAfter: time.Now().Add(time.Hour),
	}
	certificateDER, err := x509.CreateCertificate(rand.Reader, template, template, key.Public(), key)
	check(t, err)
	keyDER, err := x509.MarshalPKCS8PrivateKey(key)
	check(t, err)
	certificatePEM := string(pem.EncodeToMemory(&pem.Block{Type: "CERTIFICATE", Bytes: certificateDER}))
	keyPEM := string(pem.EncodeToMemory(&pem.Block{Type: "PRIVATE KEY", Bytes: keyDER}))
	return identity{writeFile(t, certificatePEM), writeFile(t, keyPEM), writeFile(t, keyPEM+certificatePEM)}
}

// wantRefusal runs a command that must fail with a reason, and without the password.
func wantRefusal(t *testing.T, reason string, env []string, args ...string) {
	t.Helper()
	_, stderr, err := tryTacho(t, env, append(args, "--connect-timeout", "3s")...)
	if err == nil || !strings.Contains(stderr, reason) || strings.Contains(stderr, password) {
		t.Errorf("tacho %s: want a failure with %q and no password; got %v: %s", strings.Join(args, " "), reason, err, stderr)
	}
}

func stopWithoutLeak(t *testing.T, service *process) {
	t.Helper()
	if service.stop(); strings.Contains(service.log(), password) {
		t.Error("the log holds the password")
	}
}
