#!/usr/bin/env bash
# Runs promtool: the one on the PATH, or else Debian's. That one is unpacked into
# the cache, because installing its package would start a Prometheus server.
set -euo pipefail

command -v promtool >/dev/null && exec promtool "$@"

cache=${XDG_CACHE_HOME:-$HOME/.cache}/tachostream
if [[ ! -x $cache/promtool ]]; then
	command -v apt-get >/dev/null || { echo "promtool.sh: please install promtool, which comes with Prometheus" >&2; exit 1; }
	mkdir -p "$cache"
	work=$(mktemp -d "$cache/unpack.XXXXXX")
	(
		trap 'rm -rf "$work"' EXIT
		cd "$work"
		[[ -n $(apt-cache policy prometheus) ]] || apt-get -qq update
		# From Debian 13 on it has a package of its own.
		apt-get -qq download promtool 2>/dev/null || apt-get -qq download prometheus
		dpkg-deb --fsys-tarfile ./*.deb | tar -x ./usr/bin/promtool
		mv usr/bin/promtool "$cache/promtool"
	) >&2
fi
exec "$cache/promtool" "$@"
