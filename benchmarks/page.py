"""The page, from the raw table alone."""

import platform
from importlib.metadata import version
from pathlib import Path

from benchmarks.markdown import paragraph
from benchmarks.runs import Run, grouped
from benchmarks.sections import SECTIONS

CONDITIONS = "conditions"
PACKAGES = "numba", "dwave-samplers", "openjij", "simulated-bifurcation", "ortools", "highspy"


def conditions(baseline: str, fresh: int) -> list[Run]:
    """Rows that say how a section was measured."""
    lines = (line.partition(":") for line in Path("/proc/cpuinfo").read_text().splitlines())
    cpu = {name.strip(): value.strip() for name, _, value in lines}
    vectors = next((name for name in ("avx512bw", "avx2") if name in cpu.get("flags", "")), "neither AVX")
    facts = {
        "CPU": f"{cpu.get('model name', platform.machine())} (family {cpu.get('cpu family')}, {vectors})",
        "Python": platform.python_version(),
        **{package: version(package) for package in PACKAGES},
        "baseline": baseline,
        "held-out seed": str(fresh),
    }
    return [Run(CONDITIONS, name, "", 0, 0, setting=value) for name, value in facts.items()]


def write(sections: dict[str, list[Run]]) -> str:
    noted = (run for runs in sections.values() for run in runs if run.table == CONDITIONS)
    facts = [
        f"{name} {' or '.join(grouped(own, 'setting'))}" for name, own in grouped(noted, "instance").items()
    ]
    parts = []
    for name, section in SECTIONS.items():
        if runs := [run for run in sections.get(name, []) if run.table != CONDITIONS]:
            parts += [f"## {section.TITLE}", *section.write(runs)]
    template, measured = Path(__file__).with_name("template.md"), f"Measured with {', '.join(facts)}."
    return template.read_text().format(conditions=paragraph(measured), sections="\n\n".join(parts))
