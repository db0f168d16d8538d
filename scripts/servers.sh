#!/usr/bin/env bash
# Runs a real Apache Kafka and a real Redis on loopback, for tests and benchmarks.
set -euo pipefail

kafka_version=4.4.0
jars=${XDG_CACHE_HOME:-$HOME/.cache}/tachostream/kafka-$kafka_version

usage() {
	cat >&2 <<-'END'
		usage: servers.sh [--dir DIR] ACTION

		  install [SERVER]  fetch what is missing: Java, Maven and Redis (apt), Kafka (Maven Central)
		  start [SERVER]    install, start, and wait until ready; a restart keeps data and ports
		  stop [SERVER]     shut down cleanly
		  kill [SERVER]     kill -9
		  env               print the addresses, for: eval "$(servers.sh env)"
		  with COMMAND...   run the command against fresh servers, then remove them

		SERVER is kafka or redis; the default is both. DIR (default .cache/servers) holds data,
		SERVER.log and SERVER.pid; lines in its SERVER.extra override the server's settings.
		KAFKA_PORT and REDIS_PORT choose the ports of a new DIR, KAFKA_JAVA_OPTIONS the JVM's options.
	END
	exit 2
}

fail() {
	echo "servers.sh: $*" >&2
	exit 1
}

# need PROGRAM PACKAGE
need() {
	command -v "$1" >/dev/null && return
	command -v apt-get >/dev/null || fail "please install $1"
	local apt=(env DEBIAN_FRONTEND=noninteractive apt-get -qq)
	[[ $EUID == 0 ]] || apt=(sudo "${apt[@]}")
	"${apt[@]}" update >&2
	"${apt[@]}" install -y --no-install-recommends "$2" >&2
}

install_redis() {
	need redis-server redis-server
}

install_kafka() {
	need java default-jre-headless
	[[ -d $jars ]] && return
	need mvn maven
	echo "servers.sh: fetching Kafka $kafka_version into $jars" >&2
	mkdir -p "$(dirname "$jars")"
	local staging
	staging=$(mktemp -d "$jars.XXXXXX")
	cat >"$staging/pom.xml" <<-END
		<project>
		  <modelVersion>4.0.0</modelVersion>
		  <groupId>tachostream</groupId><artifactId>broker</artifactId><version>1</version>
		  <dependencies>
		    <dependency><groupId>org.apache.kafka</groupId><artifactId>kafka_2.13</artifactId><version>$kafka_version</version></dependency>
		    <dependency><groupId>org.slf4j</groupId><artifactId>slf4j-simple</artifactId><version>1.7.36</version></dependency>
		  </dependencies>
		</project>
	END
	mvn -B -q -Djansi.noreset=true -f "$staging/pom.xml" dependency:copy-dependencies -DoutputDirectory="$staging/jars" >&2
	# The folder appears whole or not at all, and another run may have won the race.
	[[ -d $jars ]] || mv "$staging/jars" "$jars"
	rm -rf "$staging"
}

# port NAME [WANTED] prints the port recorded for NAME, choosing it the first time.
port() {
	local file=$dir/$1.port chosen=${2:-}
	while [[ ! -s $file && -z $chosen ]]; do
		# Below the range that outgoing connections take theirs from.
		chosen=$((20000 + RANDOM % 12000))
		if grep -qs ":$(printf %04X "$chosen") " /proc/net/tcp /proc/net/tcp6 || grep -qsx "$chosen" "$dir"/*.port; then
			chosen=
		fi
	done
	[[ -s $file ]] || echo "$chosen" >"$file"
	cat "$file"
}

# running SERVER also checks the command line, as a pid can have been reused.
running() {
	[[ -s $dir/$1.pid && $(ps -ww -o args= -p "$(<"$dir/$1.pid")") == *"$dir/$1.conf"* ]]
}

# launch SERVER READY_TEXT COMMAND...
launch() {
	local server=$1 ready=$2 pid
	shift 2
	[[ ! -f $dir/$server.log ]] || cat "$dir/$server.log" >>"$dir/$server.earlier.log"
	: >"$dir/$server.log"
	nohup "$@" </dev/null >>"$dir/$server.log" 2>&1 &
	pid=$!
	echo "$pid" >"$dir/$server.pid"
	disown
	for ((tenths = 0; tenths < 1800; tenths++)); do
		grep -q "$ready" "$dir/$server.log" && return
		kill -0 "$pid" 2>/dev/null || break
		sleep 0.1
	done
	tail -n 30 "$dir/$server.log" >&2
	end "$server" KILL
	fail "$server did not start"
}

start_kafka() {
	local client controller options
	client=$(port kafka "${KAFKA_PORT:-}")
	controller=$(port controller)
	cat >"$dir/kafka.conf" <<-END
		process.roles=broker,controller
		node.id=1
		log.dirs=$dir/kafka-data
		listeners=PLAINTEXT://127.0.0.1:$client,CONTROLLER://127.0.0.1:$controller
		listener.security.protocol.map=CONTROLLER:PLAINTEXT,PLAINTEXT:PLAINTEXT,SSL:SSL,SASL_SSL:SASL_SSL
		inter.broker.listener.name=PLAINTEXT
		controller.listener.names=CONTROLLER
		controller.quorum.voters=1@127.0.0.1:$controller
		offsets.topic.replication.factor=1
		offsets.topic.num.partitions=1
		transaction.state.log.replication.factor=1
		transaction.state.log.min.isr=1
		transaction.state.log.num.partitions=1
		group.initial.rebalance.delay.ms=0
		group.min.session.timeout.ms=100
		# A killed broker cannot register again until its old session has run out.
		broker.session.timeout.ms=4000
		broker.heartbeat.interval.ms=500
		log.cleaner.dedupe.buffer.size=16777216
		log.index.size.max.bytes=1048576
	END
	[[ ! -f $dir/kafka.extra ]] || cat "$dir/kafka.extra" >>"$dir/kafka.conf"
	read -ra options <<<"${KAFKA_JAVA_OPTIONS:--Xmx512m -XX:+UseSerialGC -XX:TieredStopAtLevel=1}"
	local java=(java "${options[@]}" -cp "$jars/*" "-Djava.io.tmpdir=$dir"
		-Dorg.slf4j.simpleLogger.defaultLogLevel=warn -Dorg.slf4j.simpleLogger.log.kafka.server.KafkaRaftServer=info)
	if [[ ! -f $dir/kafka-data/meta.properties ]]; then
		"${java[@]}" kafka.tools.StorageTool format -t dGFjaG9zdHJlYW0tdGVzdA -c "$dir/kafka.conf" >"$dir/kafka.log" 2>&1 ||
			fail "formatting Kafka's folder: $(<"$dir/kafka.log")"
	fi
	launch kafka "Kafka Server started" "${java[@]}" kafka.Kafka "$dir/kafka.conf"
}

start_redis() {
	mkdir -p "$dir/redis-data"
	cat >"$dir/redis.conf" <<-END
		bind 127.0.0.1
		port $(port redis "${REDIS_PORT:-}")
		dir "$dir/redis-data"
		appendonly yes
		save ""
		rdbcompression no
		auto-aof-rewrite-percentage 300
		set-proc-title no
	END
	[[ ! -f $dir/redis.extra ]] || cat "$dir/redis.extra" >>"$dir/redis.conf"
	if grep -q "^sentinel " "$dir/redis.conf"; then
		launch redis "+monitor master" redis-server "$dir/redis.conf" --sentinel
	else
		launch redis "Ready to accept connections" redis-server "$dir/redis.conf"
	fi
}

start() {
	mkdir -p "$dir"
	for server; do
		"install_$server"
		running "$server" || "start_$server"
	done
}

# end SERVER SIGNAL returns once the server is gone, killing it after 30 s.
end() {
	if running "$1"; then
		kill "-$2" "$(<"$dir/$1.pid")" 2>/dev/null || true
		for ((tenths = 0; ; tenths++)); do
			running "$1" || break
			((tenths < 300)) || kill -KILL "$(<"$dir/$1.pid")" 2>/dev/null || true
			sleep 0.1
		done
	fi
	rm -f "$dir/$1.pid"
}

addresses() {
	[[ ! -s $dir/kafka.port ]] || echo "export TACHO_TEST_KAFKA=127.0.0.1:$(<"$dir/kafka.port")"
	[[ ! -s $dir/redis.port ]] || echo "export TACHO_TEST_REDIS=redis://127.0.0.1:$(<"$dir/redis.port")"
	printf 'export TACHO_TEST_SERVERS=%q\n' "$dir"
}

with() {
	(($# > 0)) || usage
	if [[ -n $chosen_dir ]]; then
		mkdir -p "$dir"
		dir=$(mktemp -d "$dir/servers.XXXXXX")
	else
		dir=$(mktemp -d "${TMPDIR:-/tmp}/tacho-servers.XXXXXX")
	fi
	child=
	trap 'end kafka KILL; end redis KILL; rm -rf "$dir"' EXIT
	trap '[[ -z $child ]] || { kill "$child" 2>/dev/null && wait "$child"; } || true; exit 130' INT TERM HUP
	start redis kafka
	eval "$(addresses)"
	# In the background, or a signal would not be handled until the command ends.
	"$@" <&0 &
	child=$!
	wait "$child"
}

chosen_dir=
if [[ ${1:-} == --dir && $# -ge 2 ]]; then
	chosen_dir=$2
	shift 2
fi
dir=${chosen_dir:-$(cd "$(dirname "$0")/.." && pwd)/.cache/servers}
[[ $dir == /* ]] || dir=$PWD/$dir
(($# > 0)) || usage
action=$1
shift
need ps procps
if [[ $action == with ]]; then
	with "$@"
	exit
fi
servers=(redis kafka)
case "$*" in
"") ;;
kafka | redis) servers=("$1") ;;
*) usage ;;
esac
case $action in
install) for server in "${servers[@]}"; do "install_$server"; done ;;
start)
	start "${servers[@]}"
	addresses
	;;
stop) for server in "${servers[@]}"; do end "$server" TERM; done ;;
kill) for server in "${servers[@]}"; do end "$server" KILL; done ;;
env) addresses ;;
*) usage ;;
esac
