// Package architecture holds the tree to the layout in docs/architecture.md.
package architecture
