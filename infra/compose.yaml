# The whole service on one machine. docs/operations.md says how to start it.
# A Dask scheduler runs whatever it is sent, so every published port stays on loopback.
name: windcloud

# Only the scheduler builds the image, since parallel builds of one tag fail with "already exists".
# The others depend on the scheduler, so that the image is built whichever of them is started.
x-windcloud: &windcloud
  image: windcloud:local
  pull_policy: never
  init: true
  restart: unless-stopped
  cap_drop: [ALL]
  security_opt: ["no-new-privileges:true"]

x-keys: &keys
  AWS_ACCESS_KEY_ID: ${S3_ACCESS_KEY:?set it in infra/.env}
  AWS_SECRET_ACCESS_KEY: ${S3_SECRET_KEY:?set it in infra/.env}

x-store: &store
  <<: *keys
  AWS_ENDPOINT_URL: http://s3:8333
  AWS_DEFAULT_REGION: us-east-1
  AWS_EC2_METADATA_DISABLED: "true"

services:
  postgres:
    image: postgres:17
    restart: unless-stopped
    environment:
      POSTGRES_USER: prefect
      POSTGRES_PASSWORD: ${POSTGRES_PASSWORD:?set it in infra/.env}
    volumes: ["postgres:/var/lib/postgresql/data"]
    healthcheck:
      test: [CMD, pg_isready, --host, 127.0.0.1, --port, "5432", --username, prefect]
      interval: 5s
      retries: 30

  prefect:
    <<: *windcloud
    command: prefect server start --host 0.0.0.0 --port 4200
    environment:
      PREFECT_SERVER_DATABASE_CONNECTION_URL: postgresql+asyncpg://prefect:${POSTGRES_PASSWORD}@postgres:5432/prefect
      PREFECT_SERVER_API_AUTH_STRING: admin:${PREFECT_PASSWORD:?set it in infra/.env}
      PREFECT_SERVER_UI_API_URL: http://127.0.0.1:4200/api
    ports: ["127.0.0.1:4200:4200"]
    depends_on:
      postgres: { condition: service_healthy }
      scheduler: { condition: service_started }
    healthcheck:
      test: [CMD, python, -c, "from urllib.request import urlopen; urlopen('http://127.0.0.1:4200/api/health')"]
      interval: 5s
      retries: 60

  s3:
    image: chrislusf/seaweedfs:4.48
    restart: unless-stopped
    # Only its S3 port asks for a key, so the others stay inside the container.
    command: >-
      server -s3 -dir=/data -ip=127.0.0.1 -ip.bind=127.0.0.1 -s3.ip.bind=0.0.0.0 -s3.port=8333
      -master.port=9333 -volume.port=8080 -filer.port=8888 -s3.port.iceberg=0 -s3.port.lance=0
      -master.telemetry=false -master.volumeSizeLimitMB=1024 -master.volumePreallocate=false
      -volume.max=0 -s3.autoCreateBucket=true
    environment: *keys
    ports: ["127.0.0.1:8333:8333"]
    volumes: ["s3:/data"]

  scheduler:
    <<: *windcloud
    build: ..
    command: dask scheduler --host 0.0.0.0 --port 8786 --no-dashboard --dashboard-address 0.0.0.0:8787
    ports: ["127.0.0.1:8786:8786"]

  dask-worker:
    <<: *windcloud
    command: dask worker tcp://scheduler:8786 --host 0.0.0.0 --nthreads 1 --memory-limit 3GB --no-dashboard --dashboard-address 127.0.0.1:0
    environment: *store
    depends_on: [scheduler, s3]
    deploy:
      replicas: ${DASK_WORKERS:-2}

  prefect-worker:
    <<: *windcloud
    command: /app/flows/worker.sh
    environment:
      <<: *store
      PREFECT_API_URL: http://prefect:4200/api
      PREFECT_API_AUTH_STRING: admin:${PREFECT_PASSWORD}
      EARTHDATA_TOKEN: ${EARTHDATA_TOKEN:-}
      ECMWF_DATASTORES_KEY: ${ECMWF_DATASTORES_KEY:-}
      WINDCLOUD_STORE: s3://windcloud/store
      WINDCLOUD_SCHEDULER: tcp://scheduler:8786
      WINDCLOUD_REFRESH: /studies/current/*/study.toml
    volumes: ["${STUDIES:-../studies}:/studies:ro"]
    depends_on:
      prefect: { condition: service_healthy }
      scheduler: { condition: service_started }
      s3: { condition: service_started }

volumes:
  postgres:
  s3:
