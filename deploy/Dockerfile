# From the repository's root: docker build -f deploy/Dockerfile -t tachostream .
FROM golang:1.26-bookworm AS build
WORKDIR /src
COPY go.mod go.sum ./
RUN go mod download
COPY . .
ARG VERSION
RUN go build -trimpath -ldflags "-s -X main.release=$VERSION" -o /out/tacho ./cmd/tacho \
    && scripts/licenses.sh /out/licenses

FROM debian:bookworm-slim
# Curl is for health checks.
RUN apt-get update \
    && apt-get install -y --no-install-recommends ca-certificates curl \
    && rm -rf /var/lib/apt/lists/* \
    && useradd --uid 10001 --no-create-home --home-dir /var/lib/tacho tacho \
    && install -d -o tacho -g tacho /var/lib/tacho
COPY --from=build /out/tacho /usr/local/bin/tacho
COPY --from=build /out/licenses /usr/share/doc/tachostream
# By number, so that Kubernetes can tell that it is not root.
USER 10001
WORKDIR /var/lib/tacho
EXPOSE 8080
ENTRYPOINT ["tacho"]
CMD ["run"]
