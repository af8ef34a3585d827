# Put SURVCDF_API_KEYS=owner:key, and any other settings, in a file named .env beside this one.
# Then: docker compose up --build --detach --scale worker=4
name: survcdf

x-store: &store
  SURVCDF_REDIS_URL: redis://redis:6379/0
  # survcdf keeps to this limit itself; Redis's maxmemory does not take every unit.
  SURVCDF_STORE_MAX_BYTES: ${SURVCDF_STORE_MAX_BYTES:-4GiB}

x-survcdf: &survcdf
  build: .
  init: true
  restart: unless-stopped
  stop_grace_period: 30s
  read_only: true
  cap_drop: [ALL]
  security_opt: ["no-new-privileges:true"]
  networks: [default, store]
  volumes: [/tmp]  # on disk, since uploads rest there
  env_file:
    - path: .env
      required: false
  depends_on:
    redis:
      condition: service_healthy

services:
  redis:
    image: redis:7.4-alpine
    command: >-
      redis-server --appendonly yes --appendfsync always --save ""
      --maxmemory-policy noeviction --slowlog-log-slower-than -1
    restart: unless-stopped
    networks: [store]
    volumes:
      - store:/data
    healthcheck:
      test: ["CMD-SHELL", "redis-cli ping | grep -q PONG"]
      interval: 5s
      start_period: 2m

  api:
    <<: *survcdf
    command: survcdf api --host 0.0.0.0 --port 8000
    environment:
      <<: *store
      SURVCDF_API_KEYS: ${SURVCDF_API_KEYS:?set it to owner:key, in the environment or in .env}
    ports:
      - ${SURVCDF_PUBLISH:-127.0.0.1:8000}:8000
    healthcheck:
      test:
        - CMD
        - python
        - -c
        - import urllib.request; urllib.request.urlopen("http://127.0.0.1:8000/readyz")
      interval: 10s
      start_period: 30s

  worker:
    <<: *survcdf
    command: survcdf worker
    environment:
      <<: *store
      SURVCDF_ALIVE_FILE: /tmp/alive
    deploy:
      replicas: 2
    healthcheck:
      test: ["CMD-SHELL", "find $$SURVCDF_ALIVE_FILE -newermt '30 seconds ago' | grep -q ."]
      interval: 10s
      start_period: 5m

networks:
  store:
    internal: true

volumes:
  store:
