#!/usr/bin/env bash
# sbatch deploy/slurm.sh STUDY OUT, with enersweep on the path, from a folder that all nodes share.
# If the time runs out, submit it again: the run resumes. ENERSWEEP_HOST sets the scheduler's address.
#SBATCH --job-name=enersweep
#SBATCH --ntasks=32
#SBATCH --mem-per-cpu=2G
#SBATCH --time=01:00:00
set -euo pipefail

scratch=$(mktemp --directory "$PWD/.enersweep-job-XXXXXX")  # only its owner can enter it
finish() {
  local status=$?
  # Dask's log is shown as it stood, before stopping the cluster fills it with lost connections.
  if [ "$status" != 0 ]; then tail --lines 40 "$scratch"/*.log >&2 || true; fi
  jobs -p | xargs --no-run-if-empty kill 2>/dev/null || true
  rm -rf "$scratch" || true
  exit "$status"
}
trap finish EXIT
export OMP_NUM_THREADS=1 OPENBLAS_NUM_THREADS=1

# Other users share the network, so this job gets a certificate of its own.
openssl req -x509 -newkey rsa:2048 -nodes -days 7 -subj /CN=enersweep -keyout "$scratch/key.pem" -out "$scratch/cert.pem" \
  2>"$scratch/openssl.log"
tls=(--tls-ca-file "$scratch/cert.pem" --tls-cert "$scratch/cert.pem" --tls-key "$scratch/key.pem")
cluster=(--scheduler-file "$scratch/scheduler.json" --protocol tls --dashboard-address 127.0.0.1:0 --no-dashboard)

dask scheduler --port 0 ${ENERSWEEP_HOST:+--host "$ENERSWEEP_HOST"} "${cluster[@]}" "${tls[@]}" >"$scratch/scheduler.log" 2>&1 &
scheduler=$! deadline=$((SECONDS + 300))
until [ -s "$scratch/scheduler.json" ]; do
  if ! kill -0 "$scheduler" 2>/dev/null || [ "$SECONDS" -gt "$deadline" ]; then
    echo "The Dask scheduler did not start." >&2
    exit 1
  fi
  sleep 1
done
srun dask worker --nthreads 1 --memory-limit 2GB --death-timeout 120 "${cluster[@]}" "${tls[@]}" >"$scratch/workers.log" 2>&1 &

# Prefect's database must not lie on a network disk. Downloaded weather stays in the home folder, for the next job.
ENERSWEEP_PREFECT_HOME="${TMPDIR:-/tmp}/enersweep-prefect-$(id -u)" enersweep run "$1" --out "$2" \
  --scheduler "$scratch/scheduler.json" --tls-ca "$scratch/cert.pem" --tls-cert "$scratch/cert.pem" --tls-key "$scratch/key.pem"
