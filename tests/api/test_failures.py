"""An exception during a search comes through as itself, and loses nothing."""

import copy
import json
import pickle

import pytest

import pns_dist as pns
from pns_dist.dimod import PNSSampler
from pns_dist.workers.threads import ThreadPool
from tests.cli.harness import GRAPH, run, table
from tests.solving import answer

OPTIONS = {"seed": 1, "blocks": 2, "keep": 2, "rounds": 6}


def raising(error, seen):
    """A callback that fails after round 3."""

    def callback(progress):
        seen.append(progress)
        if progress.round == 3:
            raise error

    return callback


def break_a_task(monkeypatch, error):
    """The last task of the fourth round will fail, on its worker's own thread."""
    real_run, rounds = ThreadPool.run, []

    def fail(*arguments):
        raise error

    def run_round(pool, tasks, *rest):
        rounds.append(tasks := list(tasks))
        if len(rounds) == 4:
            tasks[-1] = copy.copy(tasks[-1])
            object.__setattr__(tasks[-1], "run", fail)
        return real_run(pool, tasks, *rest)

    monkeypatch.setattr(ThreadPool, "run", run_round)


@pytest.mark.parametrize("kind", [ZeroDivisionError, SystemExit, KeyboardInterrupt])
def test_without_a_directory_the_exception_holds_the_result(kind):
    error, seen = kind("mine"), []
    with pytest.raises(kind, match="partial_result") as caught:
        pns.solve(pns.read(GRAPH), callback=raising(error, seen), **OPTIONS)
    assert caught.value is error
    result = pickle.loads(pickle.dumps(error)).partial_result  # as from a pool of processes
    assert answer(result) == answer(seen[-1]) and (result.rounds, result.stop_reason) == (3, None)


@pytest.mark.parametrize("culprit", ["callback", "worker"])
def test_a_failed_run_has_a_checkpoint_and_resumes_to_where_it_would_have_got(tmp_path, monkeypatch, culprit):
    problem, error, seen = pns.read(GRAPH), ArithmeticError("mine"), []
    unbroken = pns.solve(problem, **OPTIONS)
    if culprit == "worker":
        break_a_task(monkeypatch, error)
    callback = raising(error, seen) if culprit == "callback" else seen.append
    with pytest.raises(ArithmeticError, match="mine"):
        pns.solve(problem, out=tmp_path, callback=callback, **OPTIONS)
    assert answer(error.partial_result) == answer(seen[-1])
    assert (tmp_path / "solution.txt").read_text().split() == list(map(str, seen[-1].state))
    assert table(tmp_path, "events").to_pylist()[-1]["message"] == "ArithmeticError: mine"
    assert json.loads((tmp_path / "status.json").read_text())["stop_reason"] is None

    seen.clear()
    resumed = pns.resume(tmp_path, callback=seen.append)
    assert seen[0].round == 3
    assert (answer(resumed), resumed.rounds, resumed.steps) == (answer(unbroken), 6, unbroken.steps)


def test_the_command_line_gives_the_result_and_then_the_failure(tmp_path, monkeypatch, capsys):
    break_a_task(monkeypatch, ValueError("a broken task"))
    best = tmp_path / "best.txt"
    ran = run(capsys, "solve", GRAPH, "--rounds", 6, "--out", tmp_path / "run", "--solution", best, "--json")
    assert (ran.status, ran.json["rounds"]) == (1, 3) and "a broken task" in ran.err
    assert run(capsys, "check", GRAPH, best, "--json").json["objective"] == ran.json["objective"]


def test_the_sampler_keeps_the_reads_that_it_had_made():
    countdown, model = iter([2, 1, 0]), pns.read(GRAPH).to_dimod()
    with pytest.raises(ZeroDivisionError) as caught:
        PNSSampler().sample(
            model, num_reads=9, num_sweeps=9, interrupt_function=lambda: 1 / next(countdown) < 0
        )
    kept = caught.value.partial_result
    assert len(kept) == 3 and (kept.record.energy == model.energies(kept)).all()
