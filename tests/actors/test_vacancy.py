"""A Ray with no CPU to give: one CPU that the caller holds, or none at all."""

import signal
from contextlib import contextmanager

import pytest
import ray

import pns_dist as pns
from pns_dist.actors import roster
from pns_dist.dimod import PNSSampler
from tests.actors.searches import ROUNDS, SETTINGS, SPEC, eventually, undisturbed
from tests.cli.harness import table

PAIR = {("a", "a"): 1, ("b", "b"): -2, ("a", "b"): 3}


@contextmanager
def callers_ray(cpus):
    undisturbed()
    handler = signal.getsignal(signal.SIGTERM)
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("PYTHONBREAKPOINT", "")  # so that what Ray puts here is undone
        patch.setattr(roster, "VACANCY_SECONDS", 0.2)
        ray.init(address="local", num_cpus=cpus, include_dashboard=False, object_store_memory=10**8)
        try:
            yield
        finally:
            ray.shutdown()
            signal.signal(signal.SIGTERM, handler)


def solve(**options):
    return pns.solve(pns.read(SPEC), rounds=ROUNDS, **SETTINGS, **options)


def outcome(result):
    return result.backend, result.workers, result.objective, result.state.tolist()


@pytest.fixture(scope="class")
def holder():
    """An actor that holds the only CPU, and runs what it is sent."""

    @ray.remote(num_cpus=1)
    class Holder:
        def run(self, function):
            return function()

    with callers_ray(1):
        actor = Holder.remote()
        assert eventually(lambda: not ray.available_resources().get("CPU"))
        yield lambda function: ray.get(actor.run.remote(function), timeout=150)


@pytest.fixture(scope="class")
def bare_head():
    with callers_ray(0):
        yield


class TestOneCpu:
    def test_an_actor_searches_on_its_own_cpu_even_if_it_inherits_an_address(self, holder):
        def search():
            with pytest.MonkeyPatch.context() as patch:
                patch.setenv("RAY_ADDRESS", ray.get_runtime_context().gcs_address)
                result = pns.solve(pns.read(SPEC), rounds=ROUNDS, **SETTINGS)
            return result.backend, result.workers, result.objective, result.state.tolist()

        assert holder(search) == ("threads", 1, *undisturbed()[1:])
        assert holder(lambda: PNSSampler().sample_qubo(PAIR).first.energy) == -2

    def test_an_actor_that_insists_on_ray_is_told_who_holds_the_cpu(self, holder):
        def search():
            roster.VACANCY_SECONDS = 0.2
            pns.solve(pns.read(SPEC), rounds=1, backend="ray")

        with pytest.raises(RuntimeError, match="1 CPU stayed taken, by this task or actor"):
            holder(search)

    def test_a_driver_waits_for_the_cpu_and_then_searches_by_itself(self, holder, tmp_path):
        assert outcome(solve(out=tmp_path)) == ("threads", 1, *undisturbed()[1:])
        assert "shortage" in table(tmp_path, "events")["kind"].to_pylist()


@pytest.mark.usefixtures("bare_head")
class TestNoCpu:
    def test_auto_searches_in_this_process(self):
        assert outcome(solve()) == ("threads", 1, *undisturbed()[1:])
        assert PNSSampler().sample_qubo(PAIR).first.energy == -2

    @pytest.mark.parametrize("asking", [{"backend": "ray"}, {"address": "auto"}, {"workers": 10_000}])
    def test_asking_for_ray_fails_and_says_why(self, asking, tmp_path):
        with pytest.raises(RuntimeError, match="no Ray worker started: the cluster has no CPUs"):
            solve(out=tmp_path / "run", **asking)
        assert not (tmp_path / "run").exists()
        with pytest.raises(RuntimeError, match="the cluster has no CPUs"):
            PNSSampler().sample_qubo(PAIR, **asking)

    def test_a_time_limit_lengthens_the_wait_and_its_end_is_no_success(self, capsys):
        with pytest.raises(RuntimeError, match="the cluster has no CPUs"):
            solve(backend="ray", time_limit=2, progress=True)
        assert capsys.readouterr().err.count("waiting for a node to join") > 1
