# One server on SQLite:      docker compose --profile single up --build
# Three nodes behind nginx:  docker compose --profile cluster up --build
# Settings go in `.env` beside this file. See docs/deployment.md.
name: messagebox

x-server: &server
  build: ..
  env_file: .env
  init: true
  restart: unless-stopped
  read_only: true
  tmpfs: [/tmp]
  cap_drop: [ALL]
  security_opt: ['no-new-privileges:true']
  stop_grace_period: 30s
  ulimits:
    nofile: 131072

x-node: &node
  <<: *server
  profiles: [cluster]
  environment:
    HOST: 0.0.0.0
    PORT: '3000'
    TRUST_PROXY: '1'
    DB_DRIVER: postgres
    DB_SOURCE: postgres://messagebox@postgres/messagebox
    # Outside the URL, a password needs no escaping.
    PGPASSWORD: ${POSTGRES_PASSWORD:-}
    REDIS_URL: redis://redis
  networks: [default, storage]
  depends_on:
    postgres: { condition: service_healthy }
    redis: { condition: service_healthy }

services:
  server:
    <<: *server
    profiles: [single]
    environment:
      HOST: 0.0.0.0
      PORT: '3000'
      DB_SOURCE: /data/messagebox.db
    # Only for a proxy on the host, which adds TLS.
    ports: ['127.0.0.1:3000:3000']
    volumes: ['sqlite:/data']

  node1: *node
  node2: *node
  node3: *node

  nginx:
    image: nginx:stable
    profiles: [cluster]
    restart: unless-stopped
    ports: ['80:80', '443:443']
    volumes:
      - ./nginx/messagebox.conf:/etc/nginx/conf.d/default.conf:ro
      - ./nginx/three-nodes.conf:/etc/nginx/conf.d/upstreams.conf:ro
      - ./tls:/etc/ssl/messagebox:ro
    # nginx looks the nodes' addresses up only when it starts.
    depends_on:
      node1: { condition: service_healthy, restart: true }
      node2: { condition: service_healthy, restart: true }
      node3: { condition: service_healthy, restart: true }

  postgres:
    image: postgres:15
    profiles: [cluster]
    restart: unless-stopped
    # A commit locks each of its recipients, and may have a thousand.
    command: [postgres, -c, max_locks_per_transaction=256]
    environment:
      POSTGRES_USER: messagebox
      POSTGRES_PASSWORD: ${POSTGRES_PASSWORD:-}
    networks: [storage]
    volumes: ['postgres:/var/lib/postgresql/data']
    healthcheck:
      test: [CMD, pg_isready, --host=127.0.0.1, --username=messagebox]
      interval: 2s
      retries: 30

  redis:
    image: redis:7
    profiles: [cluster]
    restart: unless-stopped
    # Nothing in it outlives a restart, so it writes nothing.
    command: [redis-server, --save, '', --maxmemory, 512mb, --maxmemory-policy, volatile-lru]
    networks: [storage]
    healthcheck:
      test: [CMD, redis-cli, ping]
      interval: 2s
      retries: 30

networks:
  storage:
    internal: true

volumes:
  sqlite:
  postgres:
