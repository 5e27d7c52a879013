import json
import shlex
import subprocess
from pathlib import Path

import jsonschema
import pytest
import ray
import yaml

CLUSTER = Path(__file__).parents[2] / "cluster"


def test_the_launcher_file_fits_the_schema_in_rays_wheel():
    schema = json.loads((Path(ray.__file__).parent / "autoscaler/ray-schema.json").read_text())
    config = yaml.safe_load((CLUSTER / "ray-launcher.yaml").read_text())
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


def test_the_slurm_script_parses():
    assert subprocess.run(["bash", "-n", CLUSTER / "slurm.sbatch"]).returncode == 0
