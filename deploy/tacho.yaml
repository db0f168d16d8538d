# Settings for 'tacho run --config FILE'. Other commands can read the same file.
# A key is a flag's name; docs/configuration.md lists them all. A line that
# starts with # and no space is an example: remove the # to use it.

# --- Servers

# Without kafka and redis, both run inside the process and keep their data here.
data-dir: /var/lib/tacho

# Give both or neither. Redis needs persistence, and maxmemory-policy noeviction.
#kafka: [kafka-1:9092, kafka-2:9092]
#redis: redis://redis:6379

# Passwords never go here: set TACHO_KAFKA_PASSWORD and TACHO_REDIS_PASSWORD.
#kafka-tls: true
#kafka-sasl: scram-sha-512
#kafka-user: tacho

# Keeps deployments apart that share servers.
#prefix: acme.

# The most detect processes that can share the work. Read when dtg.records is created.
#partitions: 12

# --- What is judged, and where
# Redis records these. To change one later, see docs/operations.md.

# Local days, and times that are written without a zone.
tz: Asia/Seoul

# A boundary file, or H3 cells of this resolution.
zones: h3:7

# For records that do not say.
#vehicle-type: bus
#speed-limit: 50

# How late a record may come and still revise its hour.
#horizon: 168h

# --- Forecasts

# From 'tacho train'. Without a model, zones are ranked by their offences.
#model: /etc/tacho/city.model

# A new model serves only if it does better than the present one.
#retrain-every: 168h

# --- This process

#roles: [detect, forecast, web]

# Beyond loopback the web role needs tokens: this file, or TACHO_TOKENS.
listen: 127.0.0.1:8080
#tokens-file: /etc/tacho/tokens

# How long the API can show hours, forecasts, scorecards and offences.
#retention: 840h

# Offences take most of Redis's memory, so a large fleet keeps them for less.
#offence-retention: 72h

#log-format: json
