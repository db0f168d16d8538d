#!/usr/bin/env bash
# Usage: licenses.sh FOLDER
# Copies our licence there, and those of everything that is linked into tacho.
set -euo pipefail
mkdir -p "${1:?usage: licenses.sh FOLDER}"
out=$(cd "$1" && pwd)
cd "$(dirname "$0")/.."

# collect NAME FOLDER [FIND_OPTION...]
collect() {
	local name=$1 from=$2 files file
	shift 2
	files=$(cd "$from" && find . "$@" -type f ! -name '*.go' ! -path '*/testdata/*' \
		\( -iname '*licen[cs]e*' -o -iname 'copying*' -o -iname 'notice*' -o -name PATENTS \))
	[[ -n $files ]] || { echo "licenses.sh: $name has no licence file in $from" >&2; exit 1; }
	while read -r file; do
		mkdir -p "$(dirname "$out/$name/$file")"
		cat "$from/$file" >"$out/$name/$file" # cp would keep the module cache's read-only mode
	done <<<"$files"
}

cp LICENSE "$out/LICENSE"
collect go "$(go env GOROOT)" -maxdepth 1
collect page internal/page/assets/lib
go list -deps -f '{{with .Module}}{{if not .Main}}{{.Path}}@{{.Version}} {{.Dir}}{{end}}{{end}}' ./cmd/tacho | sort -u |
	while read -r module folder; do collect "$module" "$folder"; done
