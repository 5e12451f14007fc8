#!/usr/bin/env bash
# sbatch deploy/slurm.sh STUDY OUT, with enersweep on the path, from a folder that all nodes share.
# If the time runs out, submit it again: the run resumes.
#SBATCH --job-name=enersweep
#SBATCH --ntasks=32
#SBATCH --mem-per-cpu=2G
#SBATCH --time=01:00:00
set -euo pipefail
umask 077

scratch=$(mktemp --directory "$PWD/.enersweep-job-XXXXXX")
trap 'jobs -p | xargs --no-run-if-empty kill; rm -rf "$scratch"' EXIT
export OMP_NUM_THREADS=1 OPENBLAS_NUM_THREADS=1

# Other users share the network, so this job gets a certificate of its own.
openssl req -x509 -newkey rsa:2048 -nodes -days 7 -subj /CN=enersweep -keyout "$scratch/key.pem" -out "$scratch/cert.pem"
tls=(--tls-ca-file "$scratch/cert.pem" --tls-cert "$scratch/cert.pem" --tls-key "$scratch/key.pem")
cluster=(--scheduler-file "$scratch/scheduler.json" --protocol tls --dashboard-address 127.0.0.1:0 --no-dashboard)

dask scheduler --port 0 "${cluster[@]}" "${tls[@]}" &
until [ -s "$scratch/scheduler.json" ]; do sleep 1; done
srun dask worker --nthreads 1 --memory-limit 2GB "${cluster[@]}" "${tls[@]}" &

# Prefect's database must not lie on a network disk.
ENERSWEEP_HOME="${TMPDIR:-/tmp}/enersweep-$USER" enersweep run "$1" --out "$2" --scheduler "$scratch/scheduler.json" \
  --tls-ca "$scratch/cert.pem" --tls-cert "$scratch/cert.pem" --tls-key "$scratch/key.pem"
