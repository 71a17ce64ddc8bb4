# First: deploy/make-env.sh FOLDER (or demo). Then: docker compose up -d. See docs/how-to/run-with-compose.md.

x-service: &service
  restart: unless-stopped
  security_opt: ["no-new-privileges:true"]
  logging: {driver: json-file, options: {max-size: 10m, max-file: "5"}}

x-check: &check {interval: 10s, timeout: 5s, retries: 6, start_period: 60s}

x-variables: &variables
  WATTPRINT_DATABASE: postgresql://wattprint:${DATABASE_PASSWORD:?run deploy/make-env.sh}@database:5432/wattprint
  WATTPRINT_HOST: 0.0.0.0
  WATTPRINT_PORT: "8000"
  WATTPRINT_SECRET_KEY: ${SECRET_KEY:-} # an .env from an earlier release has none
  WATTPRINT_BACKUP_FOLDER: /backups # `serve` makes the nightly ones; whichever starts first, the one before an upgrade

x-broker: &broker
  WATTPRINT_BROKER: mqtt://wattprint:${BROKER_PASSWORD:?run deploy/make-env.sh}@broker:1883

x-wattprint: &wattprint
  <<: *service
  build: {context: ., dockerfile: deploy/Dockerfile}
  cap_drop: [ALL]
  read_only: true
  tmpfs: [/tmp]
  volumes: ["backups:/backups"]
  depends_on:
    database: {condition: service_healthy}
  healthcheck:
    <<: *check
    test: [CMD, python, -c, "import urllib.request as r; r.build_opener(r.ProxyHandler({})).open('http://127.0.0.1:8000/readyz')"]

services:
  database:
    <<: *service
    image: timescale/timescaledb:2.29.2-pg17
    command: [postgres, -c, "max_connections=${DATABASE_CONNECTIONS:-200}"] # each further site takes about 15
    environment:
      POSTGRES_USER: wattprint
      POSTGRES_DB: wattprint
      POSTGRES_PASSWORD: ${DATABASE_PASSWORD:?run deploy/make-env.sh}
      TIMESCALEDB_TELEMETRY: "off"
    shm_size: 256m
    stop_grace_period: 1m
    volumes: ["database:/var/lib/postgresql/data"]
    healthcheck:
      <<: *check
      test: [CMD, pg_isready, -h, 127.0.0.1, -U, wattprint] # by TCP, which the server of the first set-up lacks

  broker:
    <<: *service
    image: eclipse-mosquitto:2.0.22
    command: [sh, /start.sh]
    environment:
      BROKER_PASSWORD: ${BROKER_PASSWORD:?run deploy/make-env.sh}
      METER_PASSWORD: ${METER_PASSWORD:?run deploy/make-env.sh}
    ports: ["${LISTEN_ON:-127.0.0.1}:1883:1883"]
    volumes:
      - ./deploy/mosquitto/start.sh:/start.sh:ro
      - ./deploy/mosquitto/mosquitto.conf:/mosquitto/config/mosquitto.conf:ro
      - broker:/mosquitto/data
    healthcheck:
      <<: *check
      test: [CMD-SHELL, 'mosquitto_sub -u wattprint -P "$$BROKER_PASSWORD" -t health -E']

  ingest:
    <<: *wattprint
    command: [ingest]
    environment:
      <<: [*variables, *broker]
      WATTPRINT_WATCH: "#" # all on this broker is meant for us
    depends_on:
      database: {condition: service_healthy}
      broker: {condition: service_healthy}

  calculate:
    <<: *wattprint
    command: [calculate]
    environment: *variables

  serve:
    <<: *wattprint
    command: [serve]
    environment:
      <<: *variables
      WATTPRINT_PLANT: /plant/plant.yaml
      WATTPRINT_ADMIN_KEY: ${ADMIN_KEY:?run deploy/make-env.sh}
      WATTPRINT_BACKUP_AT: ${BACKUP_AT:-03:00}
      WATTPRINT_BACKUP_KEEP: ${BACKUP_KEEP:-7}
      WATTPRINT_READ_KEY: ${READ_KEY:?run deploy/make-env.sh}
    ports: ["${LISTEN_ON:-127.0.0.1}:8000:8000"]
    # The folder, since an editor saves by replacing the file, and the file may name others.
    volumes: ["${PLANT_FOLDER:?run deploy/make-env.sh}:/plant:ro", "backups:/backups"]

  grant:
    <<: *wattprint
    command: [views, grant, grafana]
    environment:
      <<: *variables
      WATTPRINT_PASSWORD: ${VIEWS_PASSWORD:?run deploy/make-env.sh}
    restart: "no"
    healthcheck: {disable: true}

  demo:
    <<: *wattprint
    profiles: [demo]
    command: [demo]
    environment:
      <<: [*variables, *broker]
      WATTPRINT_DATA: /tmp/demo
      WATTPRINT_ADMIN_KEY: ${ADMIN_KEY:?run deploy/make-env.sh}
    restart: on-failure:3
    depends_on: # by then the database has its plant, and the demo refuses a real one
      serve: {condition: service_healthy}
      ingest: {condition: service_healthy}

  prometheus:
    <<: *service
    image: prom/prometheus:v3.5.0
    # It takes a key from a file, but not from the environment.
    entrypoint: [sh, -c, 'umask 077 && printf %s "$$READ_KEY" >/tmp/read-key && exec prometheus "$$@"', sh]
    command: [--config.file=/etc/prometheus/prometheus.yml, --storage.tsdb.path=/prometheus]
    environment:
      READ_KEY: ${READ_KEY:?run deploy/make-env.sh}
    # No port: it has no login, and holds the plant's gauges. Grafana reads it.
    volumes: ["./deploy/prometheus:/etc/prometheus:ro", "prometheus:/prometheus"]
    healthcheck:
      <<: *check
      test: [CMD, wget, -q, -Y, "off", -O, /dev/null, "http://127.0.0.1:9090/-/ready"]

  grafana:
    <<: *service
    image: grafana/grafana:12.3.1
    environment:
      GF_SECURITY_ADMIN_PASSWORD: ${GRAFANA_PASSWORD:?run deploy/make-env.sh}
      GF_ANALYTICS_REPORTING_ENABLED: "false"
      GF_DASHBOARDS_DEFAULT_HOME_DASHBOARD_PATH: /dashboards/plant.json
      WATTPRINT_DASHBOARDS: /dashboards
      WATTPRINT_VIEWS_HOST: database:5432
      WATTPRINT_VIEWS_PASSWORD: ${VIEWS_PASSWORD:?run deploy/make-env.sh}
      WATTPRINT_PROMETHEUS_URL: http://prometheus:9090
    ports: ["${LISTEN_ON:-127.0.0.1}:3000:3000"]
    volumes:
      - ./deploy/grafana/provisioning:/etc/grafana/provisioning:ro
      - ./deploy/grafana/dashboards:/dashboards:ro
      - grafana:/var/lib/grafana
    depends_on:
      grant: {condition: service_completed_successfully}
    healthcheck:
      <<: *check
      test: [CMD, wget, -q, -Y, "off", -O, /dev/null, "http://127.0.0.1:3000/api/health"]

volumes:
  backups:
  database:
  broker:
  prometheus:
  grafana:
