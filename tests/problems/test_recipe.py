"""Follows docs/adding-a-problem.md to the letter, in a copy of the package."""

import os
import re
import shlex
import shutil
import subprocess
import sys
from pathlib import Path

import pns_dist

PAGE = (Path(__file__).parents[2] / "docs" / "adding-a-problem.md").read_text()


def blocks(language):
    return re.findall(rf"```{language}\n(.*?)```", PAGE, re.DOTALL)


def test_the_recipe_works_as_written(tmp_path):
    package = shutil.copytree(Path(pns_dist.__file__).parent, tmp_path / "pns_dist")
    model, usage = blocks("python")
    (package / re.search(r"Create `(.*?)`", PAGE)[1]).write_text(model)
    registry = package / re.search(r"Name the generator in `(.*?)`", PAGE)[1]
    for diff in blocks("diff"):
        context, added = (line[1:] for line in diff.splitlines(keepends=True))
        assert registry.read_text().count(context) == 1
        registry.write_text(registry.read_text().replace(context, context + added))

    def python(*arguments):
        options = {"cwd": tmp_path, "env": os.environ | {"PYTHONPATH": str(tmp_path)}, "text": True}
        ran = subprocess.run([sys.executable, *arguments], capture_output=True, **options)
        assert ran.returncode == 0, ran.stderr
        return ran.stdout

    assert python("-c", usage).splitlines() == re.findall(r"^print\(.*  # (.*)", usage, re.MULTILINE)
    outputs = [python("-m", "pns_dist", *shlex.split(line)[1:]) for line in blocks("sh")[0].splitlines()]
    resumed, checked = (re.search(r"objective +(\d+)", output)[1] for output in outputs[1:])
    assert resumed == checked and re.search(r"feasible +yes", outputs[-1])
