# Waybill on PostgreSQL and Redis. docs/deployment.md says how to start it.
name: waybill

x-waybill: &waybill
  build: ..
  read_only: true
  cap_drop: [ALL]
  # Uploads wait here until their response is sent.
  tmpfs: [/tmp]
  volumes:
    # By default the example blog, at the root of the repository.
    - ${APP_DIR:-..}:/app:ro
    # The last good releases, one of which serves if a restart finds the files broken.
    - state:/state
  environment:
    DATABASE_URL: postgres://waybill:${POSTGRES_PASSWORD:?choose a database password}@postgres:5432/waybill
    REDIS_URL: redis://redis:6379
    APP_KEY: ${APP_KEY:?choose a long random key}
    WAYBILL_ADMIN_TOKEN: ${WAYBILL_ADMIN_TOKEN:-}
    WAYBILL_STATE_DIR: /state
    WAYBILL_SHUTDOWN_TIMEOUT: 10s

services:
  migrate:
    <<: *waybill
    command: [migrate]
    healthcheck: { disable: true }
    depends_on:
      postgres: { condition: service_healthy }

  waybill:
    <<: *waybill
    command: [serve]
    ports:
      - '127.0.0.1:3000:3000'
      - '127.0.0.1:9090:9090'
    # Longer than the shutdown timeout.
    stop_grace_period: 15s
    restart: unless-stopped
    depends_on:
      migrate: { condition: service_completed_successfully }
      redis: { condition: service_healthy }

  postgres:
    image: postgres:17
    environment:
      POSTGRES_USER: waybill
      POSTGRES_DB: waybill
      POSTGRES_PASSWORD: ${POSTGRES_PASSWORD:?choose a database password}
    volumes:
      - postgres:/var/lib/postgresql/data
    healthcheck:
      # Over TCP, since the server that runs the first set-up listens on its socket only.
      test: [CMD, pg_isready, --host, 127.0.0.1, --username, waybill]
      interval: 2s
      retries: 30
    restart: unless-stopped

  redis:
    image: redis:7
    # It holds only throttle counts, which may be lost.
    command: [redis-server, --save, '']
    healthcheck:
      test: [CMD, redis-cli, ping]
      interval: 2s
      retries: 30
    restart: unless-stopped

volumes:
  postgres:
  state:
