#!/usr/bin/env bash
# Builds tacho and its peers, starts a real Kafka, and prints the benchmark's tables.
# Arguments go to bench/pipeline; try -help. See bench/README.md.
set -euo pipefail
cd "$(dirname "$0")/.."

build=$PWD/.cache/bench
go build -o "$build/" ./cmd/tacho ./bench/pipeline
if [[ " $* " == *" -h"* ]]; then
	exec "$build/pipeline" -help
fi
scripts/servers.sh install
mvn -B -q -Djansi.noreset=true -f bench/peers/pom.xml compile dependency:copy-dependencies >&2

# Unlike the tests' broker, this one gets the optimising compiler.
export KAFKA_JAVA_OPTIONS=${KAFKA_JAVA_OPTIONS:--Xmx1g -XX:+UseParallelGC}
exec scripts/servers.sh with "$build/pipeline" -tacho "$build/tacho" "$@"
