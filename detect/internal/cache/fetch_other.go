//go:build !amd64 && !arm64

package cache

import "unsafe"

// Fetch does nothing on this architecture.
func Fetch(unsafe.Pointer, uintptr) {}

// FetchTexts does nothing on this architecture.
func FetchTexts(_, _, _ string) {}
