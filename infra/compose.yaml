# The tracking pipeline on one machine, to try out. Every port is on loopback, and the passwords are no secret.
#   docker compose --file infra/compose.yaml up
#   docker compose --file infra/compose.yaml --profile monitoring up
x-windrow: &windrow
  build: { context: .., dockerfile: infra/Dockerfile }
  restart: on-failure
  environment:
    KAFKA_BROKERS: kafka:19092
    DATABASE_URL: postgres://windrow:windrow@postgres/windrow
    SCHEMA_REGISTRY_URL: http://registry:8080/apis/ccompat/v6
  depends_on:
    topics: { condition: service_completed_successfully }
    postgres: { condition: service_healthy }

services:
  kafka:
    image: apache/kafka:4.3.2
    ports: ['127.0.0.1:9092:9092']
    volumes: ['kafka:/var/lib/kafka/data']
    environment:
      KAFKA_NODE_ID: '1'
      KAFKA_PROCESS_ROLES: broker,controller
      KAFKA_LOG_DIRS: /var/lib/kafka/data
      KAFKA_LISTENERS: HOST://:9092,INSIDE://:19092,CONTROLLER://:9093
      KAFKA_ADVERTISED_LISTENERS: HOST://127.0.0.1:9092,INSIDE://kafka:19092
      KAFKA_LISTENER_SECURITY_PROTOCOL_MAP: HOST:PLAINTEXT,INSIDE:PLAINTEXT,CONTROLLER:PLAINTEXT
      KAFKA_INTER_BROKER_LISTENER_NAME: INSIDE
      KAFKA_CONTROLLER_LISTENER_NAMES: CONTROLLER
      KAFKA_CONTROLLER_QUORUM_VOTERS: 1@localhost:9093
      KAFKA_OFFSETS_TOPIC_REPLICATION_FACTOR: '1'
      KAFKA_TRANSACTION_STATE_LOG_REPLICATION_FACTOR: '1'
      KAFKA_TRANSACTION_STATE_LOG_MIN_ISR: '1'
      KAFKA_GROUP_INITIAL_REBALANCE_DELAY_MS: '0'
      KAFKA_AUTO_CREATE_TOPICS_ENABLE: 'false'
    healthcheck:
      test: /opt/kafka/bin/kafka-topics.sh --bootstrap-server localhost:19092 --list
      interval: 10s
      retries: 12

  postgres:
    image: postgres:17
    ports: ['127.0.0.1:5432:5432']
    volumes: ['postgres:/var/lib/postgresql/data']
    environment: { POSTGRES_USER: windrow, POSTGRES_PASSWORD: windrow }
    healthcheck: { test: pg_isready --host 127.0.0.1, interval: 2s, retries: 30 }

  # It keeps its schemas in memory, so they go when it stops.
  registry:
    image: apicurio/apicurio-registry-mem:2.3.1.Final
    ports: ['127.0.0.1:8081:8080']

  # Sending no events only creates the input topics.
  topics:
    <<: *windrow
    command: send examples/tracking.yaml /dev/null --partitions 4
    depends_on:
      kafka: { condition: service_healthy }

  worker:
    <<: *windrow
    command: run examples/tracking.yaml --host 0.0.0.0 --port 9464
    volumes: ['state:/var/lib/windrow']
    stop_grace_period: 30s

  query:
    <<: *windrow
    command: serve examples/tracking.yaml --host 0.0.0.0 --port 8080 --allow-anonymous
    ports: ['127.0.0.1:8080:8080']

  collector:
    <<: *windrow
    command: collect examples/tracking.yaml --host 0.0.0.0 --port 8088 --allow-anonymous
    ports: ['127.0.0.1:8088:8088']

  prometheus:
    image: prom/prometheus:v3.5.0
    profiles: [monitoring]
    ports: ['127.0.0.1:9090:9090']
    volumes:
      - ./monitoring/prometheus.yaml:/etc/prometheus/prometheus.yml:ro
      - ./monitoring/alerts.yaml:/etc/prometheus/alerts.yaml:ro

  grafana:
    image: grafana/grafana:12.1.0
    profiles: [monitoring]
    ports: ['127.0.0.1:3000:3000']
    environment: { GF_AUTH_ANONYMOUS_ENABLED: 'true' }
    volumes:
      - ./monitoring/grafana-datasource.yaml:/etc/grafana/provisioning/datasources/windrow.yaml:ro
      - ./monitoring/grafana-dashboards.yaml:/etc/grafana/provisioning/dashboards/windrow.yaml:ro
      - ./monitoring/grafana-dashboard.json:/etc/windrow/dashboards/windrow.json:ro

volumes:
  kafka:
  postgres:
  state:
