# From the repository's root: docker build --file deploy/Dockerfile --tag enersweep:0.1.0 .
# One image serves as driver, Dask scheduler, Dask worker and Prefect server, so their versions agree.
FROM python:3.13-slim

WORKDIR /source
COPY pyproject.toml constraints.txt README.md LICENSE ./
COPY platform platform
COPY flows flows
COPY catalog catalog
COPY kernels kernels
# hadolint ignore=DL3013
RUN pip install --no-cache-dir --constraint constraints.txt '.[azure,gcs,s3]' \
    && useradd --create-home --uid 10001 enersweep \
    && install --directory --owner 10001 /state

USER 10001
WORKDIR /home/enersweep
COPY --chown=10001 deploy/prefect.yaml ./
# Mount a volume at /state to keep downloaded weather and the cache of grids.
ENV ENERSWEEP_HOME=/state \
    NUMBA_CACHE_DIR=/home/enersweep/.cache/numba \
    OMP_NUM_THREADS=1 \
    OPENBLAS_NUM_THREADS=1 \
    DO_NOT_TRACK=1 \
    PREFECT_SERVER_ANALYTICS_ENABLED=false
CMD ["enersweep", "--help"]
