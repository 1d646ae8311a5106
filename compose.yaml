# Put POSTGRES_PASSWORD (letters and digits) and any CARTERA_ settings in a file named .env. See docs/deployment.md.
x-cartera: &cartera
  image: cartera
  restart: unless-stopped
  env_file: .env
  environment:
    CARTERA_DATABASE_URL: postgresql+psycopg://cartera:${POSTGRES_PASSWORD:?set it in .env}@postgres/cartera
    CARTERA_BROKER_URL: redis://redis/0
  volumes: [data:/data]

services:
  web:
    <<: *cartera
    build: .
    ports: ["127.0.0.1:8050:8050"] # for a proxy on this machine that adds HTTPS
    depends_on:
      postgres: { condition: service_healthy }
      redis: { condition: service_healthy }
  worker:
    <<: *cartera
    pull_policy: never # web builds the image; one of this name in a registry is not ours
    command: [cartera, worker]
    depends_on:
      web: { condition: service_healthy } # it makes the installation
    healthcheck: { disable: true }
  redis:
    image: redis:7-alpine
    restart: unless-stopped
    command: [redis-server, --save, ""]
    healthcheck: { test: [CMD, redis-cli, ping], interval: 10s }
  postgres:
    image: postgres:15-alpine
    restart: unless-stopped
    environment:
      POSTGRES_USER: cartera
      POSTGRES_PASSWORD: ${POSTGRES_PASSWORD:?set it in .env}
    volumes: [catalogue:/var/lib/postgresql/data]
    healthcheck: { test: [CMD, pg_isready, -U, cartera], interval: 10s }

volumes:
  data:
  catalogue:
