# The web server, two workers and Redis. Start it with:
#   FLAGFALL_PASSWORD=... docker compose up --build
x-flagfall: &flagfall
  build: .
  restart: unless-stopped
  init: true
  depends_on:
    redis: { condition: service_healthy }

services:
  web:
    <<: *flagfall
    ports: ["8050:8050"]
    environment:
      FLAGFALL_PASSWORD: ${FLAGFALL_PASSWORD:?Set FLAGFALL_PASSWORD}
      FLAGFALL_REDIS_URL: redis://redis:6379/0
      FLAGFALL_WORKERS: "0"
    volumes: ["saved-work:/data"]

  worker:
    <<: *flagfall
    command: ["flagfall", "worker"]
    environment:
      FLAGFALL_REDIS_URL: redis://redis:6379/0
    healthcheck: { disable: true }
    deploy: { replicas: 2 }

  redis:
    image: redis:7-alpine
    restart: unless-stopped
    # The database remembers every run, so Redis need store nothing on disk.
    command: ["redis-server", "--save", "", "--appendonly", "no"]
    healthcheck:
      test: ["CMD", "redis-cli", "ping"]
      interval: 5s

volumes:
  saved-work:
