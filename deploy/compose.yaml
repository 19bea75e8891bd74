# For a trial on one machine: docker compose -f deploy/compose.yaml up --build --wait
# That returns when the image's health check passes, which is once the service has joined its groups.
# Kafka and the board are published on loopback only.
services:
  kafka:
    image: apache/kafka:4.4.0
    ports: ["127.0.0.1:9092:9092"]
    environment:
      KAFKA_NODE_ID: 1
      KAFKA_PROCESS_ROLES: broker,controller
      KAFKA_LISTENERS: HOST://:9092,INSIDE://:19092,CONTROLLER://:19093
      KAFKA_ADVERTISED_LISTENERS: HOST://127.0.0.1:9092,INSIDE://kafka:19092
      KAFKA_LISTENER_SECURITY_PROTOCOL_MAP: HOST:PLAINTEXT,INSIDE:PLAINTEXT,CONTROLLER:PLAINTEXT
      KAFKA_INTER_BROKER_LISTENER_NAME: INSIDE
      KAFKA_CONTROLLER_LISTENER_NAMES: CONTROLLER
      KAFKA_CONTROLLER_QUORUM_VOTERS: 1@kafka:19093
      KAFKA_OFFSETS_TOPIC_REPLICATION_FACTOR: 1
      KAFKA_TRANSACTION_STATE_LOG_REPLICATION_FACTOR: 1
      KAFKA_TRANSACTION_STATE_LOG_MIN_ISR: 1
      KAFKA_GROUP_INITIAL_REBALANCE_DELAY_MS: 0
      KAFKA_LOG_DIRS: /var/lib/kafka/data
    volumes: ["kafka:/var/lib/kafka/data"]

  redis:
    image: valkey/valkey:9
    # The journal is the record, so Redis needs no disk.
    command: ["valkey-server", "--save", "", "--appendonly", "no"]

  meterroute:
    build:
      context: ..
      dockerfile: deploy/Dockerfile
    depends_on: [kafka, redis]
    restart: unless-stopped
    read_only: true
    tmpfs: [/tmp]
    cap_drop: [ALL]
    stop_grace_period: 30s
    ports: ["127.0.0.1:8080:8080"]
    environment:
      METERROUTE_KAFKA: kafka:19092
      METERROUTE_REDIS: redis://redis:6379/0
      METERROUTE_STARTUP_SECONDS: 120
      METERROUTE_TOKEN: ${METERROUTE_TOKEN:?set it to a secret of your own, which the board will ask for}
    # For a site file, add METERROUTE_SITE: /etc/meterroute/site.toml above, and:
    # volumes: ["./site.toml:/etc/meterroute/site.toml:ro"]

volumes:
  kafka: {}
