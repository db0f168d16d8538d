#!/usr/bin/env bash
# Runs every fuzz target for a time (default 2m), one for each core at once.
#   fuzz.sh [TIME [PACKAGE...]]
set -euo pipefail
cd "$(dirname "$0")/.."
export time=${1:-2m}

fuzz() {
	local output
	if output=$(go test "$1" -run '^$' -fuzz "^$2\$" -fuzztime "$time" -fuzzminimizetime 1s -parallel 1 2>&1); then
		echo "ok   $1 $2 $(grep -o 'execs: [0-9]*' <<<"$output" | tail -n 1)"
	else
		printf 'FAIL %s %s\n%s\n' "$1" "$2" "$output"
		return 1
	fi
}
export -f fuzz

packages=("${@:2}")
grep -rHo --include='*_test.go' '^func Fuzz[A-Za-z0-9]*' "${packages[@]:-.}" | sed 's#/[^/]*:func # #' |
	xargs -P "$(getconf _NPROCESSORS_ONLN)" -L 1 bash -c 'fuzz "$@"' _
