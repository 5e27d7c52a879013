import pytest

from pns_dist.problems import memory

VERSION_2 = "0::/job/step", "job", ("memory.max", "memory.current"), "inactive_file"
VERSION_1 = (
    "4:memory:/job/step",
    "memory/job",
    ("memory.limit_in_bytes", "memory.usage_in_bytes"),
    "total_active_file",
)


@pytest.mark.parametrize(("membership", "folder", "files", "cache"), [VERSION_1, VERSION_2])
def test_the_limit_of_an_enclosing_group_counts(membership, folder, files, cache, tmp_path, monkeypatch):
    (tmp_path / "cgroup").write_text(f"{membership}\n2:cpu:/\n")
    (tmp_path / folder / "step").mkdir(parents=True)
    for group, limit in (tmp_path / folder, "50000000"), (tmp_path / folder / "step", "max"):
        (group / files[0]).write_text(limit)
        (group / files[1]).write_text("30000000")
        (group / "memory.stat").write_text(f"{cache} 10000000\n")
    monkeypatch.setattr(memory, "MEMBERSHIP", tmp_path / "cgroup")
    monkeypatch.setattr(memory, "GROUPS", tmp_path)
    memory.require_memory(30_000_000, "a matrix")
    with pytest.raises(ValueError, match=r"a matrix needs about 2\.5 GB of memory, but 30 MB is available"):
        memory.require_memory(2.5e9, "a matrix")


def test_a_machine_without_control_groups_reports_its_own_memory(tmp_path, monkeypatch):
    monkeypatch.setattr(memory, "MEMBERSHIP", tmp_path / "absent")
    assert memory.available_memory() > 10**7
