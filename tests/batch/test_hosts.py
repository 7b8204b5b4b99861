"""One job on two hosts, which are network namespaces joined by a bridge."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

from tests.batch.harness import CLIMBERS, PATIENCE, assert_same_data, batch, environment, set_up

MPICH = Path(sys.executable).with_name("mpirun")

# Stands in for ssh. Each host gets its own name and shared memory, so that MPI has to use the network.
REMOTE_SHELL = """#!/bin/bash
while [[ $1 == -* ]]; do shift; done
host=host${1##*.}; shift
exec ip netns exec "$host" unshare --uts --mount sh -c "hostname $host; mount -t tmpfs none /dev/shm; $*"
"""

SCRIPT = """
set -eu
mount -t tmpfs none /run
ip link set lo up
ip link add bridge0 type bridge
ip address add 10.99.0.1/24 dev bridge0
ip link set bridge0 up
for n in 2 3; do
    ip netns add host$n
    ip link add cable$n type veth peer name eth0 netns host$n
    ip link set cable$n master bridge0 up
    ip -n host$n address add 10.99.0.$n/24 dev eth0
    ip -n host$n link set eth0 up
    ip -n host$n link set lo up
done
trap 'for n in 2 3; do ip netns pids host$n | xargs -r kill -9; done' EXIT
job() {
    "$MPIRUN" -launcher ssh -launcher-exec ./remote-shell -localhost 10.99.0.1 -hosts 10.99.0.2,10.99.0.3 -n 2 \\
        "$PYTHON" -m fwpa.batch c.toml -o "$1"
}
job whole.h5
rm generations; touch slow
(until grep -qs 1 generations; do sleep 0.1; done; ip link set cable3 down) &
FWPA_SILENCE_SECONDS=5 job cut.h5 || echo "status $?"
"""


@pytest.mark.skipif(
    not os.environ.get("FWPA_TEST_SLOW"), reason="waits out a lost host; set FWPA_TEST_SLOW=1"
)
@pytest.mark.skipif(
    os.geteuid() != 0 or not shutil.which("ip") or not MPICH.exists(),
    reason="needs root, ip and PyPI's mpich",
)
def test_two_hosts_give_the_same_data_and_a_lost_one_ends_the_job(tmp_path, climbers_file):
    set_up(tmp_path, CLIMBERS)
    (tmp_path / "remote-shell").write_text(REMOTE_SHELL)
    (tmp_path / "remote-shell").chmod(0o755)
    job = subprocess.run(
        ["unshare", "--net", "--mount", "bash", "-c", SCRIPT],
        cwd=tmp_path,
        env=environment(MPIRUN=str(MPICH), PYTHON=sys.executable, FI_PROVIDER="tcp", UCX_TLS="tcp,self"),
        stdin=subprocess.DEVNULL,
        capture_output=True,
        text=True,
        timeout=PATIENCE,
    )
    assert "status 1" in job.stdout, job.stderr
    assert "has been silent for 5 s" in job.stderr
    assert_same_data(tmp_path / "whole.h5", climbers_file)
    (tmp_path / "slow").unlink()
    batch(tmp_path, "c.toml", "-o", "cut.h5")
    assert_same_data(tmp_path / "cut.h5", climbers_file)
