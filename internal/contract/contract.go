// Package contract holds the documents that say what the HTTP API and the topics carry.
package contract

import "embed"

// Files has openapi.yaml, asyncapi.yaml, and messages.yaml, to which both refer.
//
//go:embed *.yaml
var Files embed.FS
