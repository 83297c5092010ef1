# A shared catalogue and a dask cluster. See docs/database.md.
# In .env, GRGDB_PORT, GRGDB_WEB_PORT and GRGDB_SCHEDULER_PORT change the ports, GRGDB_WORKERS the
# number of workers, and GRGDB_PUBLIC_URL the address that readers use.
name: grgdb

x-grgdb: &grgdb
  build:
    context: ..
    dockerfile: docker/Dockerfile
  init: true
  cap_drop: [ALL]
  security_opt: ["no-new-privileges:true"]

services:
  postgres:
    image: postgres:16-bookworm
    restart: unless-stopped
    environment:
      POSTGRES_PASSWORD: ${POSTGRES_PASSWORD:?Set POSTGRES_PASSWORD, the superuser's password}
      GRGDB_PASSWORD: ${GRGDB_PASSWORD:?Set GRGDB_PASSWORD, the password of the catalogue's owner}
    ports: ["127.0.0.1:${GRGDB_PORT:-5432}:5432"]
    networks: [database]
    shm_size: 256mb
    volumes:
      - data:/var/lib/postgresql/data
      - ./owner.sql:/docker-entrypoint-initdb.d/owner.sql:ro
    healthcheck:
      # Over TCP, which the server opens only once owner.sql has run.
      test: [CMD, pg_isready, --host, 127.0.0.1, --port, "5432", --username, grgdb]
      interval: 5s
      retries: 24

  migrate:
    <<: *grgdb
    command: [grgdb, db, upgrade]
    environment:
      GRGDB_URL: postgresql://grgdb@postgres:5432/grgdb
      PGPASSWORD: ${GRGDB_PASSWORD:?Set GRGDB_PASSWORD, the password of the catalogue's owner}
    networks: [database]
    depends_on:
      postgres: {condition: service_healthy}

  grant:
    <<: *grgdb
    command: [grgdb, db, grant, reader, grgdb_web]
    environment:
      GRGDB_URL: postgresql://grgdb@postgres:5432/grgdb
      PGPASSWORD: ${GRGDB_PASSWORD:?Set GRGDB_PASSWORD, the password of the catalogue's owner}
      GRGDB_ROLE_PASSWORD: ${GRGDB_WEB_PASSWORD:?Set GRGDB_WEB_PASSWORD, the server's password}
    networks: [database]
    depends_on:
      migrate: {condition: service_completed_successfully}

  serve:
    <<: *grgdb
    restart: unless-stopped
    command: [grgdb, serve, --host, 0.0.0.0, --port, "8000", --url, "${GRGDB_PUBLIC_URL:-}"]
    environment:
      GRGDB_URL: postgresql://grgdb_web@postgres:5432/grgdb
      PGPASSWORD: ${GRGDB_WEB_PASSWORD:?Set GRGDB_WEB_PASSWORD, the server's password}
      # A proxy on the host arrives from Docker's network, and names the real client.
      FORWARDED_ALLOW_IPS: 172.16.0.0/12,192.168.0.0/16
    ports: ["127.0.0.1:${GRGDB_WEB_PORT:-8000}:8000"]
    networks: [database]
    depends_on:
      grant: {condition: service_completed_successfully}
    healthcheck:
      test:
        - CMD
        - python
        - -c
        - >-
          import http.client, sys; c = http.client.HTTPConnection(sys.argv[1], timeout=5);
          c.request("GET", "/tap/availability"); sys.exit(b">true<" not in c.getresponse().read())
        - 127.0.0.1:8000
      interval: 10s
      retries: 12

  scheduler:
    <<: *grgdb
    restart: unless-stopped
    command: [dask, scheduler, --host, 0.0.0.0, --port, "8786",
              --no-dashboard, --dashboard-address, "127.0.0.1:8787"]
    # Whoever reaches this port can run code on the workers.
    ports: ["127.0.0.1:${GRGDB_SCHEDULER_PORT:-8786}:8786"]
    networks: [cluster]
    healthcheck:
      test:
        - CMD
        - python
        - -c
        - &healthy >-
          import http.client, sys; c = http.client.HTTPConnection(sys.argv[1], timeout=5);
          c.request("GET", "/health"); sys.exit(c.getresponse().status != 200)
        - 127.0.0.1:8787
      interval: 5s
      retries: 12

  worker:
    <<: *grgdb
    restart: unless-stopped
    command: [dask, worker, "tcp://scheduler:8786", --nthreads, "1",
              --no-dashboard, --dashboard-address, "127.0.0.1:8788"]
    deploy:
      replicas: ${GRGDB_WORKERS:-2}
    networks: [cluster]
    depends_on:
      scheduler: {condition: service_healthy}
    healthcheck:
      test: [CMD, python, -c, *healthy, "127.0.0.1:8788"]
      interval: 10s
      retries: 12

networks:
  database:
  cluster:

volumes:
  data:
