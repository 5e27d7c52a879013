import json
import os
import re
import shlex
import signal
import subprocess
import sys
from pathlib import Path

import jsonschema
import pytest
import ray
import yaml

import pns_dist as pns
from tests.cli.harness import GRAPH, contents

CLUSTER = Path(__file__).parents[2] / "cluster"


def test_the_launcher_file_fits_the_schema_in_rays_wheel():
    schema = json.loads((Path(ray.__file__).parent / "autoscaler/ray-schema.json").read_text())
    config = yaml.safe_load((CLUSTER / "ray-launcher.yaml").read_text())
    if ray.__version__.startswith("2.52."):
        del config["auth_mode"]  # as the file says
    jsonschema.validate(config, schema)
    assert config["head_node_type"] in config["available_node_types"]
    with pytest.raises(jsonschema.ValidationError):
        jsonschema.validate(config | {"max_worker": 8}, schema)


def test_the_kuberay_job_agrees_with_the_image():
    job = yaml.safe_load((CLUSTER / "kuberay-job.yaml").read_text())["spec"]
    image = (CLUSTER / "Dockerfile").read_text()
    script, run, *_ = shlex.split(job["entrypoint"])
    [head] = job["rayClusterSpec"]["headGroupSpec"]["template"]["spec"]["containers"]
    assert f"ray[default]=={job['rayClusterSpec']['rayVersion']}" in image
    assert f"COPY cluster/{script} " in image
    assert Path(run).is_relative_to(head["volumeMounts"][0]["mountPath"])


def test_the_image_has_what_the_launcher_needs():
    """It reads HOME from the image's settings, and the head reaches the workers with ssh and rsync."""
    lines = [line.split() for line in (CLUSTER / "Dockerfile").read_text().splitlines() if line[:1] != "#"]
    [user] = [line[1] for line in lines if line[:1] == ["USER"]]
    assert ["ENV", f"HOME=/home/{user}"] in lines
    assert any({"install", "openssh-client", "rsync"} <= set(line) for line in lines)
    copied = {name for line in lines if line[:1] == ["COPY"] for name in line[1:-1]}
    assert copied >= {"pyproject.toml", "setup.py", "README.md", "pns_dist", "actors", "problems"}


def stand_in(folder, name, script=""):
    """A program that prints how it was called."""
    (folder / name).write_text(f'#!/bin/sh\necho "{name} $*"\n{script}\n')
    (folder / name).chmod(0o755)


def output_of(*command, programs, **variables):
    variables["PATH"] = f"{programs}{os.pathsep}{os.environ['PATH']}"
    return subprocess.check_output(command, env=os.environ | variables, cwd=CLUSTER.parent, text=True)


def test_the_slurm_script_gives_each_node_its_own_cpus_and_asks_for_memory(tmp_path):
    stand_in(tmp_path, "ray")
    stand_in(tmp_path, "pns-dist")
    on_each_node = 'while [ "$1" != sh ]; do shift; done; for n in 8 36; do SLURM_CPUS_ON_NODE=$n "$@"; done'
    stand_in(tmp_path, "srun", on_each_node)
    job = {"JOB_ID": "1", "JOB_NUM_NODES": "3", "JOB_CPUS_PER_NODE": "8(x2),36", "CPUS_ON_NODE": "8"}
    job = {f"SLURM_{name}": value for name, value in job.items()} | {"SLURMD_NODENAME": "head"}
    script = CLUSTER / "slurm.sbatch"
    calls = output_of("bash", script, tmp_path / "run", "G1", programs=tmp_path, **job)
    assert re.findall(r"^ray start .*--num-cpus=(\d+)", calls, re.MULTILINE) == ["7", "8", "36"]
    assert "pns-dist solve --workers 51 G1" in calls
    assert "\n#SBATCH --mem=0\n" in script.read_text()


def test_repeating_the_command_resumes_a_run_until_it_has_finished(tmp_path):
    def repeat():
        script = CLUSTER / "solve-or-resume.sh"
        return output_of(script, tmp_path, GRAPH, programs=Path(sys.executable).parent)

    def interrupt(progress):
        if progress.round == 1:
            signal.raise_signal(signal.SIGINT)

    assert pns.solve(pns.read(GRAPH), rounds=4, seed=1, out=tmp_path, callback=interrupt).rounds < 4
    assert "4 rounds" in repeat()
    finished = contents(tmp_path)
    assert "4 rounds" in repeat()
    assert contents(tmp_path) == finished
