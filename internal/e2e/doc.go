// Package e2e tests real tacho processes against real servers. Its tests have
// the build tag integration:
//
//	scripts/servers.sh with go test -tags integration ./internal/e2e
package e2e
