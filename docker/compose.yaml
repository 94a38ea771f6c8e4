# Two servers on one PostgreSQL. Put POSTGRES_PASSWORD, and any CITYGATE_* settings, in docker/.env.
# See docs/operations.md.
name: citygate

x-app: &app
  build:
    context: ..
    dockerfile: docker/Dockerfile
  env_file:
    - path: .env
      required: false
  environment:
    CITYGATE_DATABASE_URL: postgresql://citygate@db/citygate
    # Apart from the URL, so that no character of it needs escaping.
    PGPASSWORD: ${POSTGRES_PASSWORD:?set POSTGRES_PASSWORD in docker/.env}
    # A proxy on the host arrives from Docker's own network.
    CITYGATE_TRUSTED_PROXIES: ${CITYGATE_TRUSTED_PROXIES:-172.16.0.0/12}
  volumes:
    # The encryption key, which both servers need. Keep a copy apart from the database's backups.
    - key:/data
  depends_on:
    db:
      condition: service_healthy
  restart: unless-stopped
  init: true
  stop_grace_period: 2m # for the requests and the task under way
  read_only: true
  tmpfs: [/tmp]
  cap_drop: [ALL]
  security_opt: ["no-new-privileges:true"]

services:
  db:
    image: postgres:15-bookworm
    environment:
      POSTGRES_USER: citygate
      POSTGRES_DB: citygate
      POSTGRES_PASSWORD: ${POSTGRES_PASSWORD:?set POSTGRES_PASSWORD in docker/.env}
    volumes:
      - books:/var/lib/postgresql/data
    healthcheck:
      # Over TCP: while it is first set up, the server answers on its socket alone.
      test: [CMD, pg_isready, -h, 127.0.0.1, -U, citygate, -d, citygate]
      interval: 5s
      timeout: 5s
      retries: 12
    shm_size: 256mb
    restart: unless-stopped

  # Their health check is the image's. They are on loopback, for a TLS proxy on the host.
  app-1:
    <<: *app
    ports: ["127.0.0.1:8001:8000"]
  app-2:
    <<: *app
    ports: ["127.0.0.1:8002:8000"]

volumes:
  books:
  key:
