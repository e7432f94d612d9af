# Set REDIS_PASSWORD (letters and digits) and RBI_ADMIN_TOKEN, in the environment or in a file .env, then:
#   docker compose up --detach --scale compute=4

x-rbi: &rbi
  build: .
  restart: unless-stopped
  init: true
  depends_on: [redis]
  environment: &broker
    RBI_BROKER_URL: redis://:${REDIS_PASSWORD:?Set REDIS_PASSWORD}@redis:6379/0

services:
  # It keeps nothing on disk: the database is the only truth.
  redis:
    image: redis:7-alpine
    user: redis
    restart: unless-stopped
    command: [redis-server, --port, "6379", --requirepass, "${REDIS_PASSWORD:?Set REDIS_PASSWORD}", --save, ""]

  api:
    <<: *rbi
    command: [rbi, api, --host, 0.0.0.0, --port, "8581"]
    environment:
      <<: *broker
      RBI_DATA_DIR: /data
      RBI_ADMIN_TOKEN: ${RBI_ADMIN_TOKEN:?Set RBI_ADMIN_TOKEN}
    ports: ["${RBI_LISTEN:-127.0.0.1:8581}:8581"]
    volumes: ["data:/data"]
    healthcheck:
      test: [CMD, python, -c, "import urllib.request as web; web.urlopen('http://127.0.0.1:8581/healthz')"]
      interval: 30s

  store:
    <<: *rbi
    command: [rbi, worker, --queues, store]
    environment:
      <<: *broker
      RBI_DATA_DIR: /data
    volumes: ["data:/data"]

  scheduler:
    <<: *rbi
    command: [rbi, scheduler]

  compute:
    <<: *rbi
    command: [rbi, worker, --queues, compute]

volumes:
  data:
