"""A head with no CPU and two workers, each on a host of its own. The last test destroys the head."""

import json
import subprocess
import time

import pytest

import pns_dist as pns
from tests.actors.searches import SETTINGS, SPEC, eventually, undisturbed
from tests.cli.harness import assert_no_row_repeats, run, table
from tests.hosts.network import HERE, Network, can_make_hosts

FLAGS = [f"--{name}={value}" for name, value in SETTINGS.items()]


@pytest.fixture(scope="module")
def network(tmp_path_factory):
    if not can_make_hosts():
        pytest.skip("separate hosts need root and iproute2")
    undisturbed()  # compile here, not on every host
    network = Network(tmp_path_factory.mktemp("hosts"))
    yield network
    network.close()


@pytest.fixture(scope="module")
def head(network):
    return network.add_head(cpus=0)


@pytest.fixture(scope="module", autouse=True)
def workers(network, head):
    return network.add_workers(head, 2)


class SteppedRun:
    """A run on the head, which makes a round only when we let it."""

    def __init__(self, head, out):
        options = SETTINGS | {"workers": 2, "rounds": 10**6, "out": str(out), "checkpoint_every": 0}
        self._driver = head.python(HERE / "driver.py", json.dumps([SPEC, options]), stdin=subprocess.PIPE)
        self._workers = int(self._driver.stdout.readline())

    def advance(self, rounds):
        for _ in range(rounds):
            print(file=self._driver.stdin, flush=True)
            self._workers = int(self._driver.stdout.readline())

    def advance_until(self, workers):
        while self._workers != workers:
            time.sleep(0.5)  # every round has to be made again, for the comparison
            self.advance(1)
        self.advance(2)

    def stop(self):
        self._driver.communicate()
        assert self._driver.returncode == 0


def command(host, *words):
    process = host.python("-m", "pns_dist", *words, "--json", "--quiet")
    output, _ = process.communicate()
    assert process.returncode == 0
    return json.loads(output)


def assert_undisturbed(result):
    expected = pns.solve(pns.read(SPEC), rounds=result["rounds"], backend="threads", **SETTINGS)
    assert result["backend"] == "ray"
    assert (result["state"], result["steps"]) == (expected.state.tolist(), expected.steps)


def told_of(host, out, *kinds):
    events = table(out, "events").to_pylist()
    return any(event["kind"] in kinds and f"{host.ip}/" in event["message"] for event in events)


def test_workers_that_lack_the_package_are_sent_it(head, workers, tmp_path):
    assert_undisturbed(command(head, "solve", SPEC, *FLAGS, "--rounds=10", "--out", tmp_path))
    assert all(told_of(worker, tmp_path, "started", "joined") for worker in workers)
    for worker in workers:
        assert worker.python("-c", "import pns_dist.version", stderr=subprocess.DEVNULL).wait() == 1
        assert list(worker.folder.glob("cache/pns-dist/package-*/pns_dist/problems/forms.py"))


def test_a_partition_that_heals_gives_the_worker_back(network, head, workers, tmp_path, capsys):
    search = SteppedRun(head, tmp_path)
    search.advance_until(workers=2)
    network.unplug(workers[0])
    try:
        search.advance_until(workers=1)
    finally:
        network.plug_in(workers[0])
    search.advance_until(workers=2)
    search.stop()
    assert_undisturbed(run(capsys, "report", tmp_path, "--json").json)
    assert told_of(workers[0], tmp_path, "hung", "lost") and told_of(workers[0], tmp_path, "joined")


def test_a_run_ends_well_without_a_host_that_has_gone_silent(network, head, workers, tmp_path, capsys):
    search = SteppedRun(head, tmp_path)
    search.advance_until(workers=2)
    network.unplug(workers[1])
    try:
        search.advance_until(workers=1)
        search.stop()
    finally:
        network.plug_in(workers[1])
    assert_undisturbed(run(capsys, "report", tmp_path, "--json").json)
    assert told_of(workers[1], tmp_path, "hung", "lost")


def test_a_run_whose_head_is_lost_resumes_on_a_new_cluster(network, head, tmp_path):
    SteppedRun(head, tmp_path).advance(5)
    assert eventually(lambda: 5 in table(tmp_path, "ladder")["round"].to_pylist())
    head.power_off()

    new_head = network.add_head(cpus=1)
    assert_undisturbed(command(new_head, "resume", tmp_path, "--rounds=10"))
    events = table(tmp_path, "events").to_pylist()
    assert [event["round"] for event in events if event["kind"] == "searching"][-1] > 0
    assert told_of(new_head, tmp_path, "started")
    assert_no_row_repeats(tmp_path)
