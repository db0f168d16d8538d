# Tachostream on one machine, fed by a simulated fleet. See docs/deploy.md.
#
#   docker compose up --build                                    http://127.0.0.1:8080
#   docker compose --profile monitoring up --build               Grafana on http://127.0.0.1:3000
#   docker compose --profile gpu up --build --scale forecast=0   forecasts on an NVIDIA GPU
name: tachostream

x-tacho: &tacho
  build:
    context: .
    dockerfile: deploy/Dockerfile
  read_only: true
  tmpfs: [/tmp] # for large zipped uploads
  cap_drop: [ALL]
  security_opt: ["no-new-privileges:true"]
  volumes: ["files:/var/lib/tacho"]

# Every role must have the same settings.
x-settings: &settings
  TACHO_KAFKA: kafka:19092
  TACHO_REDIS: redis://redis:6379
  TACHO_LISTEN: 0.0.0.0:8080
  TACHO_ZONES: ${TACHO_ZONES:-/var/lib/tacho/city.geojson}
  TACHO_MODEL: ${TACHO_MODEL:-}
  TACHO_TZ: ${TACHO_TZ:-Asia/Seoul}
  TACHO_SIMULATED: ${TACHO_SIMULATED:-true}

x-role: &role
  <<: *tacho
  environment: *settings
  restart: unless-stopped
  depends_on:
    kafka: {condition: service_healthy}
    redis: {condition: service_healthy}
    city: {condition: service_completed_successfully}
  healthcheck:
    test: [CMD, curl, --fail, --silent, "http://127.0.0.1:8080/readyz"]
    interval: 10s
    timeout: 5s
    start_period: 30s

services:
  kafka:
    image: apache/kafka:4.1.1
    restart: unless-stopped
    environment:
      KAFKA_NODE_ID: 1
      KAFKA_PROCESS_ROLES: broker,controller
      KAFKA_CONTROLLER_QUORUM_VOTERS: 1@localhost:9093
      KAFKA_CONTROLLER_LISTENER_NAMES: CONTROLLER
      # Containers and the host know the broker by different names.
      KAFKA_LISTENERS: CONTAINERS://:19092,HOST://:9092,CONTROLLER://:9093
      KAFKA_ADVERTISED_LISTENERS: CONTAINERS://kafka:19092,HOST://127.0.0.1:9092
      KAFKA_LISTENER_SECURITY_PROTOCOL_MAP: CONTAINERS:PLAINTEXT,HOST:PLAINTEXT,CONTROLLER:PLAINTEXT
      KAFKA_INTER_BROKER_LISTENER_NAME: CONTAINERS
      KAFKA_OFFSETS_TOPIC_REPLICATION_FACTOR: 1
      KAFKA_TRANSACTION_STATE_LOG_REPLICATION_FACTOR: 1
      KAFKA_TRANSACTION_STATE_LOG_MIN_ISR: 1
      KAFKA_GROUP_INITIAL_REBALANCE_DELAY_MS: 0
      # A topic made by an early producer would have the wrong partitions and retention.
      KAFKA_AUTO_CREATE_TOPICS_ENABLE: "false"
      KAFKA_LOG_DIRS: /var/lib/kafka/data
    ports: ["127.0.0.1:9092:9092"]
    volumes: ["kafka:/var/lib/kafka/data"]
    healthcheck:
      test: [CMD, /opt/kafka/bin/kafka-broker-api-versions.sh, --bootstrap-server, "localhost:19092"]
      interval: 15s
      timeout: 15s
      start_period: 60s

  redis:
    image: redis:8.2-alpine
    restart: unless-stopped
    # Redis is the commit point, so it must refuse a write rather than evict a key.
    command: [redis-server, --appendonly, "yes", --rdbcompression, "no", --auto-aof-rewrite-percentage, "300", --maxmemory-policy, noeviction]
    ports: ["127.0.0.1:6379:6379"]
    volumes: ["redis:/data"]
    healthcheck:
      test: [CMD-SHELL, "redis-cli ping | grep -q PONG"]
      interval: 5s
      timeout: 3s
      start_period: 60s

  # Writes the districts of the simulated city, and ends.
  city:
    <<: *tacho
    command: [simulate, --vehicles, "1", --duration, 1s, --write-zones, /var/lib/tacho/city.geojson]

  detect:
    <<: *role
    command: [run, --roles, detect]

  forecast:
    <<: *role
    command: [run, --roles, forecast]

  web:
    <<: *role
    # Without tokens the API is open, so keep its port on loopback until there are some.
    command: [run, --roles, web, "--no-auth${TACHO_TOKENS:+=false}"]
    environment:
      <<: *settings
      TACHO_TOKENS: ${TACHO_TOKENS:-}
    ports: ["127.0.0.1:8080:8080"]

  # Simulated vehicles. Leave them out with --scale fleet=0.
  fleet:
    <<: *tacho
    command: [simulate, --vehicles, "200", --duration, "0", --pace, "1"]
    environment: *settings
    restart: unless-stopped
    depends_on:
      detect: {condition: service_healthy}

  forecast-gpu:
    <<: *role
    profiles: [gpu]
    build:
      context: .
      dockerfile: deploy/Dockerfile.cuda
    command: [run, --roles, forecast, --device, cuda]
    networks:
      default:
        aliases: [forecast] # the name that Prometheus looks up
    deploy:
      resources:
        reservations:
          devices:
            - {driver: nvidia, count: 1, capabilities: [gpu]}

  prometheus:
    image: prom/prometheus:v3.5.0
    profiles: [monitoring]
    restart: unless-stopped
    ports: ["127.0.0.1:9090:9090"]
    volumes:
      - ./deploy/prometheus:/etc/prometheus:ro
      - prometheus:/prometheus

  grafana:
    image: grafana/grafana:12.1.0
    profiles: [monitoring]
    restart: unless-stopped
    depends_on: [prometheus]
    environment:
      GF_AUTH_ANONYMOUS_ENABLED: "true"
      GF_DASHBOARDS_DEFAULT_HOME_DASHBOARD_PATH: /etc/grafana/dashboards/tachostream.json
    ports: ["127.0.0.1:3000:3000"]
    volumes:
      - ./deploy/grafana/datasource.yml:/etc/grafana/provisioning/datasources/prometheus.yml:ro
      - ./deploy/grafana/provider.yml:/etc/grafana/provisioning/dashboards/tachostream.yml:ro
      - ./deploy/grafana/dashboard.json:/etc/grafana/dashboards/tachostream.json:ro

volumes:
  files:
  kafka:
  redis:
  prometheus:
