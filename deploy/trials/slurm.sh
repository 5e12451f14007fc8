#!/usr/bin/env bash
# Runs deploy/slurm.sh on a one-node SLURM of its own, on loopback, with enersweep on the path.
# It needs root, and Debian's slurmctld, slurmd, slurm-client and munge.
set -euo pipefail
job=$(realpath "$(dirname "$0")/../slurm.sh")
work=$(mktemp --directory)
trap 'jobs -p | xargs --no-run-if-empty kill; wait; rm -rf "$work"' EXIT
chmod 755 "$work"
cd "$work"
mkdir state spool broken
export SLURM_CONF=$work/slurm.conf ENERSWEEP_HOME=$work/home ENERSWEEP_HOST=127.0.0.1
node=$(hostname --short)

cat >slurm.conf <<END
ClusterName=trial
SlurmctldHost=$node(127.0.0.1)
SlurmctldPort=16817
SlurmdPort=16818
CommunicationParameters=NoCtldInAddrAny,NoInAddrAny
SlurmUser=root
AuthInfo=socket=$work/munge.socket
StateSaveLocation=$work/state
SlurmdSpoolDir=$work/spool
SlurmctldPidFile=$work/slurmctld.pid
SlurmdPidFile=$work/slurmd.pid
ProctrackType=proctrack/linuxproc
TaskPlugin=task/none
MpiDefault=none
SlurmdParameters=config_overrides
NodeName=$node NodeAddr=127.0.0.1 CPUs=2 RealMemory=8000
PartitionName=all Nodes=ALL Default=YES State=UP
END
echo CgroupPlugin=cgroup/v1 >cgroup.conf
mungekey --create --keyfile munge.key
munged --foreground --force --key-file munge.key --socket "$work/munge.socket" --pid-file munge.pid --seed-file munge.seed 2>munge.log &
sleep 1
slurmctld -D >slurmctld.log 2>&1 &
slurmd -D >slurmd.log 2>&1 &
for _ in $(seq 60); do
  if sinfo --noheader --format %T 2>/dev/null | grep --quiet idle; then break; fi
  sleep 1
done

submit() { timeout 900 sbatch --wait --quiet --ntasks 2 --output "$1" "$job" morocco-monte-carlo "$work/cube.zarr"; }
fail() { echo "Failed: $1" >&2; tail --lines 30 ./*.log >&2; exit 1; }

submit good.log || fail "the job"
grep "^Cube: .*complete" good.log || fail "no complete cube"
if grep --quiet Traceback good.log; then fail "tracebacks in the job's log"; fi
[ -z "$(find cube.zarr ! -perm -o=r)" ] || fail "others cannot read the cube"
[ ! -e home/prefect ] || fail "Prefect's database is in the shared home"

printf '#!/bin/sh\nexit 1\n' >broken/dask
chmod +x broken/dask
if PATH=$work/broken:$PATH submit bad.log; then fail "a job without a scheduler passed"; fi
grep "scheduler did not start" bad.log || fail "no word of the dead scheduler"
echo "slurm.sh ran on $(sinfo --version)"
