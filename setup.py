"""Lists the packages. All else is in pyproject.toml.

`pns_dist/actors` and `pns_dist/problems` are symbolic links to folders at the top. Where git or an unzipper
makes no links they are small text files, so the build takes those packages from their real folders.
"""

from setuptools import find_packages, setup

LINKED = ("actors", "problems")

linked = find_packages(include=[f"{name}*" for name in LINKED])
if missing := set(LINKED) - set(linked):
    raise SystemExit(f"cannot build pns-dist: the source lacks its folder {' and '.join(sorted(missing))}")

setup(
    packages=sorted({*find_packages(include=["pns_dist*"]), *(f"pns_dist.{name}" for name in linked)}),
    package_dir={"pns_dist": "pns_dist"} | {f"pns_dist.{name}": name for name in LINKED},
)
