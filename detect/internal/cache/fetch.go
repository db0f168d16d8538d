//go:build amd64 || arm64

package cache

import "unsafe"

// Fetch asks for some bytes, at least one.
//
//go:noescape
func Fetch(at unsafe.Pointer, bytes uintptr)

// FetchTexts asks for the beginnings of three strings.
//
//go:noescape
func FetchTexts(a, b, c string)
