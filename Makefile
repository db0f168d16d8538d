# The quick tests need only Go and a C compiler. For the rest see docs/contributing.md.

CONCURRENT := ./stream ./aggregate ./internal/shard ./internal/hourlog ./internal/service ./internal/forecaster \
	./internal/ingest ./internal/embedded ./internal/filerun ./kernels/...
# These run again on real servers. Other packages join them by having a test tagged integration.
ON_SERVERS := ./aggregate ./internal/shard ./internal/hourlog ./internal/service ./internal/ingest
TAGGED = $(sort $(dir $(shell grep -rl --include='*_test.go' '^//go:build integration' .)))
FAULTS ?= 208

.PHONY: build test race lint integration faults fuzz cuda bench dist

build:
	go build -o tacho ./cmd/tacho

test:
	go test ./...

race:
	go test -race $(CONCURRENT)

lint:
	go vet -tags integration,long ./...
	golangci-lint run --allow-parallel-runners --build-tags integration,long
	ruff check . && ruff format --check .
	mypy bench/twins kernels/internal/cuda/ptx.py $(wildcard examples/*.py)

integration:
	scripts/servers.sh with go test -tags integration -count 1 -timeout 15m $(ON_SERVERS) $(TAGGED)

faults:
	go test -tags integration -count 1 -timeout 1h -v ./internal/e2e -run TestFaults -faults $(FAULTS)

fuzz:
	scripts/fuzz.sh

cuda:
	kernels/internal/cuda/verify

bench:
	bench/run.sh

dist:
	scripts/dist.sh
