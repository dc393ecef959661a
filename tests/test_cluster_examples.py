import os
import subprocess
from pathlib import Path

import pytest
import yaml

EXAMPLES = Path(__file__).parents[1] / "examples"


def test_the_ray_job_has_kuberay_share_a_token():
    (job,) = (part for part in yaml.safe_load_all((EXAMPLES / "rayjob.yaml").read_text()) if part["kind"] == "RayJob")
    assert job["spec"]["rayClusterSpec"]["authOptions"] == {"mode": "token"}


@pytest.mark.parametrize(
    ("listed", "ip", "address"),
    [
        ("192.0.2.7", "192.0.2.7", "192.0.2.7:20042"),
        ("fe80::1%eth0 2001:db8::7 127.0.1.1 192.0.2.7", "192.0.2.7", "192.0.2.7:20042"),
        ("::1 2001:db8::7", "2001:db8::7", "[2001:db8::7]:20042"),
    ],
)
def test_the_slurm_script_picks_an_address_that_other_nodes_can_reach(tmp_path, listed, ip, address):
    stand_ins = {  # none of them opens a connection
        "hostname": f'[ $# = 0 ] && echo node1 || echo "{listed}"',
        "srun": 'echo "$@"',
        "ray": "true",
        "dockshift": 'echo "$@"',
    }
    for name, script in stand_ins.items():
        Path(name).write_text(f"#!/bin/sh\n{script}\n")
        Path(name).chmod(0o755)
    slurm = {"SLURM_JOB_ID": "42", "SLURM_CPUS_PER_TASK": "4", "SLURM_JOB_NUM_NODES": "2"}
    environment = slurm | {"PATH": f"{tmp_path}{os.pathsep}{os.defpath}"}
    said = subprocess.check_output(["bash", EXAMPLES / "slurm.sh", "paper"], env=environment, text=True)
    assert f"--node-ip-address={ip} --port=20042 " in said
    assert f"--address={address} " in said
    steps = [line.partition(" ray start ")[0] for line in said.splitlines() if " ray start " in line]
    assert ["--cpus-per-task=4" in step for step in steps] == [True, True]
    assert f"study paper --ray {address}\n" in said
