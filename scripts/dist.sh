#!/usr/bin/env bash
# Usage: [VERSION=v1.0.0] dist.sh [FOLDER]
# Builds the release archive for this machine into FOLDER (default: dist), and prints its path.
set -euo pipefail
root=$(cd "$(dirname "$0")/.." && pwd)
mkdir -p "${1:-$root/dist}"
out=$(cd "${1:-$root/dist}" && pwd)
cd "$root"

version=${VERSION:-$(git describe --tags --always --dirty 2>/dev/null || echo unknown)}
name=tachostream-$version-$(go env GOOS)-$(go env GOARCH)
work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT
stage=$work/$name
mkdir -p "$stage/completions" "$stage/deploy"

go build -trimpath -ldflags "-s -X main.release=$version" -o "$stage/tacho" ./cmd/tacho
"$stage/tacho" completion bash >"$stage/completions/tacho.bash"
"$stage/tacho" completion zsh >"$stage/completions/_tacho"
"$stage/tacho" completion fish >"$stage/completions/tacho.fish"
scripts/licenses.sh "$stage/licenses"
mv "$stage/licenses/LICENSE" "$stage"
# The files that the manual links to keep their places, so that the links work.
grep -oh '](\.\./[^)#]*' docs/*.md | cut -c6- | sort -u | tar -cf - -T - | tar -xf - -C "$stage"
cp -R README.md docs "$stage"
cp -R deploy/{tacho.service,tacho.yaml,prometheus,grafana} "$stage/deploy"

tar -C "$work" -czf "$out/$name.tar.gz" "$name"
echo "$out/$name.tar.gz"
