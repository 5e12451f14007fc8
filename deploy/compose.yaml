# One machine: Prefect with PostgreSQL, a Dask cluster and object storage. Only two ports open, both on loopback.
# There are no default passwords: put POSTGRES_PASSWORD, PREFECT_PASSWORD and STORAGE_PASSWORD in deploy/.env.
name: enersweep

x-enersweep: &enersweep
  image: enersweep:0.1.0
  pull_policy: never  # prefect-server builds it
  restart: unless-stopped
  cap_drop: [ALL]
  security_opt: ["no-new-privileges:true"]

x-storage-access: &storage-access
  AWS_ACCESS_KEY_ID: enersweep
  AWS_SECRET_ACCESS_KEY: ${STORAGE_PASSWORD:?set it in deploy/.env}
  AWS_ENDPOINT_URL: http://storage:9000
  AWS_EC2_METADATA_DISABLED: "true"

services:
  postgres:
    image: postgres:17
    restart: unless-stopped
    environment:
      POSTGRES_USER: prefect
      POSTGRES_PASSWORD: ${POSTGRES_PASSWORD:?set it in deploy/.env, with letters and digits only}
    volumes: ["postgres:/var/lib/postgresql/data"]
    healthcheck:
      test: [CMD, pg_isready, --username, prefect]
      interval: 5s
      retries: 20

  prefect-server:
    <<: *enersweep
    build: {context: .., dockerfile: deploy/Dockerfile}
    command: [prefect, server, start, --host, 0.0.0.0]
    environment:
      PREFECT_API_DATABASE_CONNECTION_URL: postgresql+asyncpg://prefect:${POSTGRES_PASSWORD:?}@postgres/prefect
      PREFECT_SERVER_API_AUTH_STRING: admin:${PREFECT_PASSWORD:?set it in deploy/.env}
      PREFECT_UI_API_URL: http://127.0.0.1:4200/api
      PREFECT_UI_STATIC_DIRECTORY: /home/enersweep/ui
    ports: ["127.0.0.1:4200:4200"]
    depends_on: {postgres: {condition: service_healthy}}
    healthcheck:
      test: [CMD, python, -c, "import urllib.request as r; r.urlopen('http://127.0.0.1:4200/api/health')"]
      interval: 5s
      retries: 60

  prefect-worker:
    <<: *enersweep
    command: [prefect, worker, start, --pool, enersweep, --type, process]
    environment:
      <<: *storage-access
      PREFECT_API_URL: http://prefect-server:4200/api
      PREFECT_API_AUTH_STRING: admin:${PREFECT_PASSWORD:?}
      OPEN_METEO_API_KEY: ${OPEN_METEO_API_KEY:-}
    volumes: ["${STUDIES:-./studies}:/studies:ro", "state:/state"]
    depends_on:
      prefect-server: {condition: service_healthy}
      bucket: {condition: service_completed_successfully}

  dask-scheduler:
    <<: *enersweep
    command: [dask, scheduler, --no-dashboard]

  dask-worker:
    <<: *enersweep
    command: [dask, worker, "tcp://dask-scheduler:8786", --nthreads, "1", --memory-limit, 2GB]
    environment: *storage-access
    deploy: {replicas: 2}
    depends_on: [dask-scheduler]

  storage:
    image: chrislusf/seaweedfs:4.18
    restart: unless-stopped
    # Only its S3 port asks for keys, so the others stay inside the container.
    command:
      [server, -dir=/data, -ip=127.0.0.1, -ip.bind=127.0.0.1, -volume.max=0, -master.volumeSizeLimitMB=1024,
       -s3, -s3.ip.bind=0.0.0.0, -s3.port=9000, -s3.port.iceberg=0]
    environment:
      AWS_ACCESS_KEY_ID: enersweep
      AWS_SECRET_ACCESS_KEY: ${STORAGE_PASSWORD:?}
    volumes: ["storage:/data"]
    ports: ["127.0.0.1:9000:9000"]

  bucket:
    <<: *enersweep
    restart: on-failure
    command: [python, -c, "import s3fs; s3fs.S3FileSystem().makedirs('cubes', exist_ok=True)"]
    environment: *storage-access
    depends_on: [storage]

volumes:
  postgres:
  state:
  storage:
