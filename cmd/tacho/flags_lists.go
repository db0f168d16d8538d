package main

import (
	"strings"

	"github.com/spf13/pflag"
)

// fileLists are flags that each take the files after them, as a shell's
// "--accidents *.csv --records dtg/*" gives them.
type fileLists struct {
	flags *pflag.FlagSet
	uses  []listUse
}

// listUse is one appearance of a list's flag.
type listUse struct {
	list     *fileList
	path     string
	firstArg int // the number of arguments before it
}

// fileList is the value of one such flag. Its paths are there after claim.
type fileList struct {
	owner *fileLists
	paths []string
}

func (l *fileLists) add(name, usage string) *fileList {
	list := &fileList{owner: l}
	l.flags.Var(list, name, usage)
	return list
}

// claim gives each argument to the list whose flag came last before it.
func (l *fileLists) claim(args []string) error {
	if len(args) > 0 && (len(l.uses) == 0 || l.uses[0].firstArg > 0) {
		return usageErrorf("%q follows no flag that takes files", args[0])
	}
	for i, use := range l.uses {
		end := len(args)
		if i+1 < len(l.uses) {
			end = l.uses[i+1].firstArg
		}
		use.list.paths = append(append(use.list.paths, use.path), args[use.firstArg:end]...)
	}
	return nil
}

func (l *fileList) String() string { return strings.Join(l.paths, " ") }
func (l *fileList) Type() string   { return "files" }

// Set runs while the command line is parsed, when NArg counts the arguments so far.
func (l *fileList) Set(path string) error {
	l.owner.uses = append(l.owner.uses, listUse{l, path, l.owner.flags.NArg()})
	return nil
}
