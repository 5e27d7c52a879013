import json
import os
import signal
from concurrent.futures import ThreadPoolExecutor

import numpy as np

import pns_dist as pns
from pns_dist.settings import Limits
from pns_dist.store.status import Status
from tests.cli.harness import GRAPH, child, finish

A = {(0, 0): -5, (1, 1): -3, (2, 2): -7, (3, 3): -2, (0, 1): 4, (0, 2): 11, (1, 2): -1, (1, 3): -4, (2, 3): 8}


def test_every_public_name_resolves():
    assert all(getattr(pns, name) for name in pns.__all__)
    assert not hasattr(pns, "slove")


def test_the_library_is_silent_and_writes_nothing(tmp_path, monkeypatch, capfd):
    monkeypatch.chdir(tmp_path)
    result = pns.solve(A)
    assert (result.objective, result.state.tolist(), result.out) == (-11, [0, 1, 1, 0], None)
    assert result.assignment == {0: 0, 1: 1, 2: 1, 3: 0}
    assert result.improvements.to_pylist()[-1].items() >= {"objective": -11, "state": [0, 1, 1, 0]}.items()
    assert capfd.readouterr() == ("", "") and not list(tmp_path.iterdir())


def test_the_result_has_what_the_json_has():
    result = pns.solve(A, keep=3, seed=np.int64(1))
    content = json.loads(json.dumps(result.to_dict(), allow_nan=False))
    assert [solution["objective"] for solution in content.pop("solutions")] == [-11, -10, -9]
    assert content.pop("state") == result.solutions[0].state.tolist()
    assert content == {name: getattr(result, name) for name in content}


def test_arithmetic_on_a_state_does_not_overflow():
    state = pns.solve(pns.Ising(-np.ones(300), None)).state
    assert (sum(state), state @ state, 1000 * state[0]) == (300, 300, 1000)


def test_labels_are_escaped_when_shown():
    result = pns.solve({("<b>[red]\x1b[2J", "x"): -1})
    assert "<b>" not in result._repr_html_() and "&lt;b&gt;[red]" in result._repr_html_()
    assert "\x1b" not in repr(result) and "<b>[red]" in repr(result)


def test_a_drawn_seed_repeats_the_run_from_any_thread():
    problem = pns.read(GRAPH)
    first = pns.solve(problem, rounds=4, blocks=2)
    with ThreadPoolExecutor(2) as pool:
        again = [
            pool.submit(pns.solve, problem, rounds=4, blocks=2, workers=n, seed=first.seed) for n in (1, 2)
        ]
    assert [each.result().state.tolist() for each in again] == [first.state.tolist()] * 2
    assert pns.solve(problem, rounds=0).seed != first.seed


def test_an_earlier_result_is_a_warm_start():
    problem = pns.read(GRAPH)
    first = pns.solve(problem, rounds=4, keep=2, seed=1)
    for initial in (first, first.solutions):
        second = pns.solve(problem, initial=initial, target=first.objective, time_limit="1m")
        assert (second.stop_reason, second.rounds) == ("target", 0)


def test_a_callback_stops_the_run():
    result = pns.solve(pns.read(GRAPH), time_limit=60, callback=lambda progress: progress.round == 3)
    assert (result.stop_reason, result.rounds) == ("interrupted", 3)


def test_ctrl_c_returns_the_result_and_restores_the_handlers():
    before = [signal.getsignal(number) for number in (signal.SIGINT, signal.SIGTERM)]

    def press(progress):
        if progress.round == 2:
            os.kill(os.getpid(), signal.SIGINT)

    problem = pns.read(GRAPH)
    result = pns.solve(problem, time_limit=60, callback=press)
    assert (result.stop_reason, result.objective) == ("interrupted", problem.objective(result.state))
    assert [signal.getsignal(number) for number in (signal.SIGINT, signal.SIGTERM)] == before


def test_sigterm_saves_the_run_and_then_ends_the_program_which_never_loaded_ray(tmp_path):
    script = f"""
import os, sys, pns_dist as pns
def terminate(progress):
    if progress.round == 2:
        print("ray" in sys.modules, flush=True)
        os.kill(os.getpid(), 15)
pns.solve(pns.read("{GRAPH}"), time_limit=60, out=sys.argv[1], callback=terminate)
print("carried on")
"""
    with child(tmp_path, program=("-c", script)) as process:
        assert finish(process) == (-signal.SIGTERM, "False\n", "")
    assert json.loads((tmp_path / "status.json").read_text())["stop_reason"] == "interrupted"


def test_a_resume_keeps_the_limits_only_of_a_run_that_was_cut_short(tmp_path):
    pns.solve(pns.read(GRAPH), rounds=6, out=tmp_path, callback=lambda progress: progress.round == 2)
    result = pns.resume(tmp_path)
    assert (result.stop_reason, result.rounds) == ("rounds", 6)
    assert pns.resume(tmp_path, callback=lambda progress: progress.round == 7).rounds == 7


def test_a_resume_has_only_the_time_that_was_left():
    status = Status(limits=Limits(time_limit=60, target=5), began_at=100)
    assert status.limits_left(140) == Limits(time_limit=20, target=5)
    assert status.limits_left(170) == Limits(time_limit=0, target=5)
